-- One row is an enterprise in a province, placed at its first unit or stack that has coordinates.
WITH placed AS (
    SELECT year, province_code, enterprise_id, 0 AS preference, unit_id AS part, longitude, latitude
    FROM units
    UNION ALL
    SELECT year, province_code, enterprise_id, 1, stack_id, stacks.longitude, stacks.latitude
    FROM units
    JOIN stacks_by_year AS stacks USING (year, enterprise_id)
),

places AS (
    SELECT
        year, province_code, enterprise_id,
        round(arg_min(longitude, (preference, part)), 3) AS longitude,
        round(arg_min(latitude, (preference, part)), 3) AS latitude
    FROM placed
    WHERE longitude IS NOT NULL AND latitude IS NOT NULL
    GROUP BY ALL
)

SELECT *
FROM (
    SELECT
        year, province_code, enterprise_id,
        min(enterprise_name) AS enterprise_name,
        count(*) AS units
    FROM units
    GROUP BY ALL
)
LEFT JOIN places USING (year, province_code, enterprise_id)
ORDER BY year, province_code, enterprise_id
