-- One row is a unit of the survey, or a monitored stack that stands as a source of its own.
WITH surveyed AS (
    SELECT
        year,
        enterprise_id,
        unit_id,
        province_code,
        sector,
        source_type,
        min(enterprise_name) AS enterprise_name,
        max(longitude) FILTER (latitude IS NOT NULL) AS longitude,
        arg_max(latitude, (longitude, latitude))
            FILTER (longitude IS NOT NULL AND latitude IS NOT NULL) AS latitude,
        max(operating_hours) AS operating_hours
    FROM unit_rows
    GROUP BY ALL
),

-- An unclaimed stack goes where most of its enterprise's units are.
homes AS (
    SELECT DISTINCT ON (year, enterprise_id)
        year, enterprise_id, province_code, sector, enterprise_name
    FROM (
        SELECT year, enterprise_id, province_code, sector, min(enterprise_name) AS enterprise_name,
            count(*) AS unit_count
        FROM surveyed
        GROUP BY ALL
    )
    ORDER BY year, enterprise_id, unit_count DESC, province_code, sector
),

sources AS (
    FROM surveyed

    UNION ALL BY NAME

    SELECT
        year,
        enterprise_id,
        unit_id,
        coalesce(province_code, 'unknown') AS province_code,
        coalesce(sector, 'unknown') AS sector,
        'monitored' AS source_type,
        enterprise_name,
        longitude,
        latitude
    FROM stack_links
    LEFT JOIN homes USING (year, enterprise_id)
    LEFT JOIN stacks USING (enterprise_id, stack_id)
    WHERE link IN ('own_source', 'unknown_enterprise')
)

SELECT sources.*, stack_process AS process
FROM sources
JOIN source_types USING (source_type)
