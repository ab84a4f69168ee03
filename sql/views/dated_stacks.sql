-- One row is a stack that the stack list has in service for only part of the period.
SELECT enterprise_id, stack_id, true AS is_dated
FROM stacks_by_year AS listed
CROSS JOIN (SELECT period_end FROM run_settings)
WHERE in_service_from > make_date(listed.year, 1, 1) OR in_service_to < period_end
