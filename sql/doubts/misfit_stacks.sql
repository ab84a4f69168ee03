-- One row is a figure of a unit that was given the only stack left, though the stack's flow or its
-- number does not fit. If the stack is another's, the unit's estimate counts beside it.
-- Needs a row of link_guesses.
SELECT
    reason, enterprise_id, unit_id, stack_shares.process, pollutant,
    stack_id AS cause,
    estimate_t - calculated_t AS change_t,
    [stack_id, others, 'number.' || mean_flow_nm3_h] AS facts
FROM link_guesses
JOIN stack_shares USING (enterprise_id, stack_id)
JOIN figures USING (enterprise_id, unit_id, process, pollutant)
JOIN (SELECT enterprise_id, stack_id, pollutant, mean_flow_nm3_h FROM stack_pollutants)
    USING (enterprise_id, stack_id, pollutant)
JOIN (SELECT enterprise_id, stack_id, flow_of_units FROM stack_service) USING (enterprise_id, stack_id)
CROSS JOIN thresholds
WHERE change_t > 0 AND (
    reason = 'other_number' OR (reason = 'too_small' AND mean_flow_nm3_h < least_flow_share * flow_of_units)
)
