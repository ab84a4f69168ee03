-- One row is a year and pollutant, summed over all provinces.
SELECT
    year,
    pollutant,
    CASE WHEN bool_and(generated IS NOT NULL OR emitted IS NULL) THEN sum(generated) END AS generated,
    sum(emitted) AS emitted,
    unit,
    sum(emitted * measured_share) / nullif(sum(emitted), 0) AS measured_share,
    sum(gap_count) AS gap_count
FROM inventory_province
GROUP BY year, pollutant, unit
ORDER BY year, pollutant
