-- One row is a unit of the survey, with its fuel where that adds up, and whether it stood idle.
SELECT
    year,
    enterprise_id,
    unit_id,
    coalesce(min(fuel_unit) FILTER (fuel_amount > 0), 't') AS fuel_unit,
    CASE
        WHEN count(fuel_amount) = count(*)
            AND count(DISTINCT fuel_unit) FILTER (fuel_amount > 0) <= 1
            THEN sum(fuel_amount ORDER BY fuel_amount)
    END AS fuel_total,
    coalesce(
        fuel_total = 0 OR (max(operating_hours) = 0 AND coalesce(max(fuel_amount), 0) = 0), false
    ) AS is_idle
FROM unit_rows
GROUP BY year, enterprise_id, unit_id
