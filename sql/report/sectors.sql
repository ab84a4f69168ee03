-- One row is a sector's total in a province or, where `place` is '', in the whole inventory.
WITH totals AS (
    SELECT *, '' AS place FROM inventory_sector
    UNION ALL BY NAME
    SELECT *, province_code AS place FROM inventory_province_sector
),

intervals AS (
    SELECT year, '' AS place, key AS sector, pollutant, p2_5, p97_5
    FROM uncertainty
    WHERE level = 'sector'
)

SELECT year, place, pollutant, sector, emitted, gap_count, doubt_t, p2_5, p97_5
FROM totals
LEFT JOIN intervals USING (year, place, sector, pollutant)
WHERE emitted IS NOT NULL OR generated IS NULL
ORDER BY year, place, pollutant, sector
