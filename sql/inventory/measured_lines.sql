-- One row is a unit and a pollutant that it measures, for other lines to scale from.
SELECT
    enterprise_id,
    unit_id,
    pollutant,
    sum(counted ORDER BY method) AS emitted,
    bool_and(unfilled_share = 0 AND coalesce(flags, '') NOT LIKE '%hours_differ%') AS whole
FROM measurements
JOIN coverage USING (year, enterprise_id, unit_id, process, pollutant)
GROUP BY enterprise_id, unit_id, pollutant
