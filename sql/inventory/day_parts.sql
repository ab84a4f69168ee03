-- One row is a stack's part of a total, with its tonnes in each month. The rest of the total, which
-- no monitor places, is a row with no stack.
WITH own AS (
    FROM monthly_shares WHERE enterprise_id IS NOT NULL
),

figures AS (
    SELECT province_code, sector, enterprise_id, unit_id, process, pollutant, sum(emitted ORDER BY method) AS emitted
    FROM emissions
    WHERE emitted IS NOT NULL
    GROUP BY ALL
),

shapes AS (
    SELECT province_code, sector, enterprise_id, unit_id, process, pollutant, stack_id, list(month_share ORDER BY month) AS shares
    FROM monthly_shares
    GROUP BY ALL
)

SELECT
    province_code, sector, pollutant, enterprise_id, stack_id, unit_id, process,
    list_transform(shares, lambda share: share * emitted) AS months
FROM (
    SELECT * FROM figures JOIN shapes USING (province_code, sector, enterprise_id, unit_id, process, pollutant)

    UNION ALL BY NAME

    SELECT province_code, sector, pollutant, emitted, shares
    FROM (
        SELECT province_code, sector, pollutant, sum(emitted ORDER BY emitted) AS emitted
        FROM figures
        ANTI JOIN own USING (enterprise_id, unit_id, process, pollutant)
        GROUP BY ALL
    )
    JOIN (FROM shapes WHERE enterprise_id IS NULL) USING (province_code, sector, pollutant)
)
ORDER BY pollutant, province_code, sector, enterprise_id, stack_id, unit_id, process
