-- One row is a unit and a pollutant that it measures or keeps a ledger of, for other lines to scale from.
SELECT
    enterprise_id,
    unit_id,
    pollutant,
    sum(counted ORDER BY method) AS emitted,
    bool_and(unfilled_share = 0 AND coalesce(flags, '') NOT LIKE '%hours_differ%') AS whole,
    false AS is_waste
FROM measurements
JOIN unfilled_shares USING (year, enterprise_id, unit_id, process, pollutant)
GROUP BY enterprise_id, unit_id, pollutant
UNION ALL
SELECT enterprise_id, unit_id, pollutant, generated, true, true
FROM calculated
WHERE method = 'ledger' AND match <> 'gap'
