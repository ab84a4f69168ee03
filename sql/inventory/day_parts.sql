-- One row is a stack's part of a total, with its tonnes in each month. The rest of the total, which
-- no monitor places, is a row with no stack.
SELECT
    province_code, sector, pollutant, enterprise_id, stack_id, unit_id, process,
    list_transform(shares, lambda share: share * emitted) AS months
FROM spread_figures
ORDER BY pollutant, province_code, sector, enterprise_id, stack_id, unit_id, process
