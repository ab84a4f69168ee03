-- One row is a plant's total of a pollutant, the largest first, with the sector that emits most of it.
WITH by_sector AS (
    SELECT
        year, province_code, enterprise_id, pollutant, sector,
        sum(emitted ORDER BY emitted) AS emitted,
        coalesce(sum(emitted ORDER BY emitted) FILTER (method = 'cems'), 0) AS measured,
        count(reason) AS gap_count
    FROM (FROM emissions UNION ALL BY NAME FROM gaps)
    GROUP BY ALL
)

SELECT
    year, province_code, enterprise_id, pollutant,
    arg_max(sector, (coalesce(emitted, -1), sector)) AS sector,
    sum(emitted ORDER BY sector) AS total,
    sum(measured ORDER BY sector) / nullif(total, 0) AS measured_share,
    sum(gap_count)::BIGINT AS gap_count,
    any_value(doubt_t) AS doubt_t
FROM by_sector
LEFT JOIN (SELECT year, enterprise_id, pollutant, doubt_t FROM inventory_enterprise)
    USING (year, enterprise_id, pollutant)
GROUP BY year, province_code, enterprise_id, pollutant
HAVING total IS NOT NULL
ORDER BY total DESC, year, province_code, enterprise_id, pollutant
