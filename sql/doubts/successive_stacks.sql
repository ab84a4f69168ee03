-- One row is a figure of a unit whose stacks served one after another, and between them count more
-- hours than the survey gives. Each stack was allowed them all, so stops with no row were filled.
-- Needs a row of stack_shares.
WITH legs AS (
    SELECT
        enterprise_id, unit_id, process, pollutant,
        max(operating_hours) AS surveyed,
        -- Hours in which two were in service count once.
        sum(running_hours) - greatest(sum(service_hours) - any_value(period_hours), 0) AS counted,
        sum(valid_hours) AS valid,
        sum(running_hours - valid_hours) AS lacking,
        sum(share * measured_t ORDER BY stack_id) AS valid_t,
        string_agg(stack_id, ', ' ORDER BY stack_id) AS stacks
    FROM stack_shares
    LEFT JOIN dated_stacks USING (enterprise_id, stack_id)
    LEFT JOIN cems_stack_years USING (enterprise_id, stack_id, pollutant)
    JOIN (SELECT enterprise_id, stack_id, operating_hours FROM stack_service) USING (enterprise_id, stack_id)
    CROSS JOIN (SELECT period_hours FROM run_settings)
    GROUP BY enterprise_id, unit_id, process, pollutant
    HAVING count(*) FILTER (monitored) > 1
        AND bool_and(running_hours = 0 OR (monitored AND is_dated IS NOT NULL))
)

SELECT
    'successive_stacks' AS reason, enterprise_id, unit_id, process, pollutant,
    (valid_t - tonnes) * least((counted - surveyed) / lacking, 1) AS change_t,
    [stacks, 'number.' || counted, 'number.' || surveyed] AS facts
FROM figures
JOIN legs USING (enterprise_id, unit_id, process, pollutant)
CROSS JOIN thresholds
-- Where the readings alone go far beyond the survey's hours, those tell nothing.
WHERE counted > surveyed AND lacking > 0 AND valid <= (1 + in_turn_within) * surveyed
