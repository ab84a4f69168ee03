-- One row is a total in one of the four inventories.
WITH totals AS (
    SELECT 'province ' || province_code AS total, * FROM inventory_province
    UNION ALL BY NAME
    SELECT 'sector ' || sector AS total, * FROM inventory_sector
    UNION ALL BY NAME
    SELECT 'province ' || province_code || ', sector ' || sector AS total, *
    FROM inventory_province_sector
    UNION ALL BY NAME
    SELECT 'enterprise ' || enterprise_id AS total, * FROM inventory_enterprise
)

SELECT
    total,
    pollutant,
    generated,
    emitted,
    gap_count,
    source_count,
    count(*) OVER (PARTITION BY province_code, sector, enterprise_id, pollutant) AS copies,
    CASE WHEN sector IS NULL AND enterprise_id IS NULL THEN 100 * gap_count / source_count END
        AS gap_pct
FROM totals
ORDER BY list_position(['so2', 'nox', 'pm'], pollutant), pollutant, total
