-- One row is a stack that may be one too many, or a repeat that may have been a second stack.
-- Needs a row of link_guesses.
SELECT
    reason, enterprise_id, stack_id, pollutant,
    if(reason = 'same_series', 1, -1) * sum(emitted ORDER BY unit_id) AS change_t,
    if(reason = 'same_series', [stack_id, others], [stack_id, stack_count::VARCHAR, others, places::VARCHAR])
        AS facts
FROM link_guesses
JOIN stack_emissions USING (enterprise_id, stack_id)
WHERE reason IN ('own_source', 'extra', 'same_series')
GROUP BY reason, enterprise_id, stack_id, pollutant, others, stack_count, places
