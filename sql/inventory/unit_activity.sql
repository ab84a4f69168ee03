-- One row is a unit of the survey, with its fuel where that adds up, and whether it stood idle.
WITH own_rows AS (
    -- A factor or balance row in a unit of another type tells of the same fuel again.
    SELECT unit_rows.*
    FROM unit_rows
    JOIN source_types USING (source_type)
    QUALIFY dense_rank() OVER (
        PARTITION BY enterprise_id, unit_id
        ORDER BY source_type = 'monitored', joins IS NOT NULL, source_type
    ) = 1
)

SELECT
    year,
    enterprise_id,
    unit_id,
    coalesce(min(fuel_unit) FILTER (fuel_amount > 0), 't') AS fuel_unit,
    CASE
        WHEN count(fuel_amount) = count(*)
            AND count(DISTINCT fuel_unit) FILTER (fuel_amount > 0) <= 1
            THEN steady_sum(fuel_amount)
    END AS fuel_total,
    coalesce(
        fuel_total = 0
        OR (max(operating_hours) = 0 AND coalesce(max(fuel_amount), 0) = 0)
        OR (count(output) = count(*) AND max(output) = 0),
        false
    ) AS is_idle
FROM own_rows
GROUP BY year, enterprise_id, unit_id
