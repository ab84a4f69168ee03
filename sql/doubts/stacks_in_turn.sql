-- One row is a figure of a unit whose stacks lack hours, though between them they have about all of
-- its hours. If they were used in turn, nothing is lacking.
-- Needs a row of stack_shares.
WITH stacks AS (
    SELECT
        legs.*,
        valid_hours,
        substituted_hours,
        share * measured_t AS valid_t,
        share * substituted_t AS filled_t,
        running_hours - valid_hours AS lacks,
        sum(valid_hours) OVER figure - valid_hours AS others_have,
        coalesce(is_dated, false) AS is_dated
    FROM stack_shares AS legs
    LEFT JOIN cems_stack_years USING (enterprise_id, stack_id, pollutant)
    LEFT JOIN dated_stacks USING (enterprise_id, stack_id)
    WINDOW figure AS (PARTITION BY enterprise_id, unit_id, process, pollutant)
    QUALIFY count(*) OVER figure > 1 AND bool_and(monitored) OVER figure
),

legs AS (
    SELECT
        enterprise_id, unit_id, process, pollutant,
        sum(running_hours - unfilled_hours) / max(running_hours) AS covered,
        sum(valid_hours) / max(running_hours) AS measured,
        -- Hours beyond the unit's own were filled, or are of a change-over.
        least(greatest(max(running_hours) - sum(valid_hours), 0) / greatest(sum(substituted_hours), 1), 1)
            AS stays_filled,
        sum(valid_t ORDER BY stack_id) / greatest(measured, 1)
            + stays_filled * sum(filled_t ORDER BY stack_id) AS in_turn_t,
        string_agg(stack_id, ', ' ORDER BY stack_id) AS stacks
    FROM stacks
    CROSS JOIN thresholds
    GROUP BY enterprise_id, unit_id, process, pollutant, in_turn_within, other_name_within
    HAVING (bool_and(unfilled_hours > 0) AND abs(covered - 1) <= in_turn_within)
        -- A short turn on another stack looks like an outage, and may have been filled.
        OR (measured >= 1 - in_turn_within AND bool_and(lacks >= (1 - in_turn_within) * others_have))
        -- Only the stack that stood in has service dates.
        OR (
            bool_or(is_dated) AND bool_or(NOT is_dated)
            AND bool_and(is_dated OR lacks / others_have BETWEEN 1 - in_turn_within AND other_name_within)
        )
)

SELECT
    'in_turn' AS reason, enterprise_id, unit_id, process, pollutant,
    in_turn_t - tonnes AS change_t,
    [stacks] AS facts
FROM figures
JOIN legs USING (enterprise_id, unit_id, process, pollutant)
WHERE change_t < 0
