-- One row is a plant's total of a pollutant, the largest first.
SELECT
    year, province_code, enterprise_id, pollutant,
    sum(emitted ORDER BY emitted) AS total,
    coalesce(sum(emitted ORDER BY emitted) FILTER (method = 'cems'), 0) / nullif(total, 0)
        AS measured_share,
    count(reason) AS gap_count
FROM (FROM emissions UNION ALL BY NAME FROM gaps)
GROUP BY year, province_code, enterprise_id, pollutant
HAVING total IS NOT NULL
ORDER BY total DESC, year, province_code, enterprise_id, pollutant
