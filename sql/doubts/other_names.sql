-- One row is a figure that is calculated for about as many hours as a source of its own has of the
-- same enterprise. If that is the unit's stack under another name, those hours count twice.
-- Needs a row of link_guesses.
WITH strays AS (
    SELECT enterprise_id, pollutant, stack_id AS stray, running_hours - unfilled_hours AS hours
    FROM stack_shares
    SEMI JOIN (FROM link_guesses WHERE reason = 'own_source') USING (enterprise_id, stack_id)
    LEFT JOIN dated_stacks USING (enterprise_id, stack_id)
    WHERE monitored AND (unfilled_hours > 0 OR is_dated)
),

lacking AS (
    SELECT enterprise_id, unit_id, process, pollutant, min(stack_id) AS own, max(unfilled_hours) AS lacks
    FROM stack_shares
    WHERE monitored AND unfilled_hours > 0
    GROUP BY ALL
)

SELECT
    'other_name' AS reason, enterprise_id, unit_id, process, pollutant,
    -calculated_t * least(max(hours) / lacks, 1) AS change_t,
    [own, first(stray ORDER BY hours DESC, stray)] AS facts
FROM figures
JOIN lacking USING (enterprise_id, unit_id, process, pollutant)
JOIN strays USING (enterprise_id, pollutant)
CROSS JOIN thresholds
WHERE calculated_t > 0 AND hours / lacks BETWEEN 1 / other_name_within AND other_name_within
GROUP BY enterprise_id, unit_id, process, pollutant, calculated_t, lacks, own
