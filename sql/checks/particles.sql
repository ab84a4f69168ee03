-- One row is a unit and process that has dust or fine particles, with the figures that count.
WITH sizes AS (
    SELECT
        enterprise_id,
        unit_id,
        process,
        sum(emitted) FILTER (pollutant = 'pm') AS pm,
        sum(emitted) FILTER (pollutant = 'pm10') AS pm10,
        sum(emitted) FILTER (pollutant = 'pm2_5') AS pm2_5,
        bool_or(pollutant <> 'pm' AND method IN ('cems', 'stack_test')) AS fine_is_measured,
        bool_or(pollutant = 'pm2_5') AS in_fine_totals
    FROM (FROM emissions UNION ALL BY NAME FROM gaps)
    WHERE pollutant IN ('pm', 'pm10', 'pm2_5')
    GROUP BY ALL
)

SELECT
    *,
    coalesce(pm2_5 > least(pm10, pm) * (1 + 1e-9) OR pm10 > pm * (1 + 1e-9), false) AS disordered,
    NOT disordered OR coalesce(fine_is_measured, false) AS estimates_in_order,
    NOT disordered OR NOT coalesce(fine_is_measured, false) AS measurements_in_order,
    in_fine_totals OR NOT bool_or(in_fine_totals) OVER () AS is_covered
FROM sizes
ORDER BY pm DESC NULLS LAST, enterprise_id, unit_id, process
