-- One row is a stack that the stack list has in service for only part of the period.
SELECT
    enterprise_id,
    stack_id,
    true AS is_dated,
    24 * greatest(
        1 + least(in_service_to, period_end) - greatest(in_service_from, make_date(listed.year, 1, 1)),
        0
    ) AS service_hours
FROM stacks_by_year AS listed
CROSS JOIN (SELECT period_end, period_hours FROM run_settings)
WHERE service_hours < period_hours
