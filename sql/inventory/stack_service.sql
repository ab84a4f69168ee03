-- One row is a monitored stack, with what the survey and the stack list say of when it ran.
WITH longest AS (
    -- The longest among its units. If one that ran does not say, the longest is not known.
    SELECT
        enterprise_id,
        stack_id,
        CASE WHEN count(operating_hours) = count(*) THEN max(operating_hours) END AS operating_hours
    FROM stack_links
    JOIN units USING (year, enterprise_id, unit_id)
    JOIN unit_activity USING (year, enterprise_id, unit_id)
    WHERE operating_hours IS NOT NULL OR NOT is_idle
    GROUP BY enterprise_id, stack_id
)

SELECT enterprise_id, stack_id, input_rows, operating_hours, in_service_from, in_service_to
FROM monitored_stacks
LEFT JOIN longest USING (enterprise_id, stack_id)
LEFT JOIN stacks USING (enterprise_id, stack_id)
