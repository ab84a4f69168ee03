-- One row is a figure of a unit whose stacks each lack many hours, though between them they have about
-- all of its hours. If they were used in turn, nothing is lacking.
-- Needs a row of stack_shares.
WITH legs AS (
    SELECT
        enterprise_id, unit_id, process, pollutant,
        sum(running_hours - unfilled_hours) / max(running_hours) AS covered,
        string_agg(stack_id, ', ' ORDER BY stack_id) AS stacks
    FROM stack_shares
    GROUP BY ALL
    HAVING count(*) > 1 AND bool_and(monitored AND unfilled_hours > 0)
)

SELECT
    'in_turn' AS reason, enterprise_id, unit_id, process, pollutant,
    -- Hours beyond the unit's own were filled, or are of a change-over.
    measured_t / greatest(covered, 1) - tonnes AS change_t,
    [stacks] AS facts
FROM figures
JOIN legs USING (enterprise_id, unit_id, process, pollutant)
CROSS JOIN thresholds
WHERE calculated_t > 0 AND abs(covered - 1) <= in_turn_within
