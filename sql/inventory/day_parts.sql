-- One row is a stack's part of a total, with its tonnes in each month. The rest of the total, which
-- no monitor places, is a row with no stack.
WITH figures AS (
    SELECT province_code, sector, enterprise_id, unit_id, process, pollutant, steady_sum(emitted) AS emitted
    FROM emissions
    SEMI JOIN stack_shares USING (enterprise_id, unit_id)
    WHERE emitted IS NOT NULL
    GROUP BY ALL
)

SELECT
    province_code, sector, pollutant, enterprise_id, stack_id, unit_id, process,
    list_transform(shares, lambda share: share * emitted) AS months
FROM (
    SELECT * FROM figures JOIN month_shapes USING (province_code, sector, enterprise_id, unit_id, process, pollutant)

    UNION ALL BY NAME

    SELECT province_code, sector, pollutant, emitted, shares
    FROM unplaced
    JOIN (FROM month_shapes WHERE enterprise_id IS NULL) USING (province_code, sector, pollutant)
)
ORDER BY pollutant, province_code, sector, enterprise_id, stack_id, unit_id, process
