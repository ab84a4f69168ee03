-- One row is a figure of a unit that shares stacks which were matched to several units as a whole.
-- With fewer stacks than units, or too little in them, the largest units may have no stack at all.
-- Otherwise the other reading is that the unit has just one of the stacks.
-- Needs a row of link_guesses.
WITH guessed AS (
    SELECT
        enterprise_id, others, stack_count, places, unit_id, process, pollutant,
        string_agg(stack_id, ', ' ORDER BY stack_id) AS stack_ids,
        sum(emitted ORDER BY stack_id) AS own_t,
        min(emitted / nullif(share, 0)) AS least_t,
        max(emitted / nullif(share, 0)) AS most_t,
        sum(mean_flow_nm3_h * running_hours * share ORDER BY stack_id) AS gas_nm3
    FROM link_guesses
    JOIN stack_emissions USING (enterprise_id, stack_id)
    JOIN stack_shares USING (enterprise_id, unit_id, process, stack_id, pollutant)
    LEFT JOIN (SELECT enterprise_id, stack_id, pollutant, mean_flow_nm3_h FROM stack_pollutants)
        USING (enterprise_id, stack_id, pollutant)
    WHERE reason = 'as_a_whole'
    GROUP BY ALL
),

weighed AS (
    SELECT
        *,
        count(*) OVER whole AS unit_count,
        coalesce(estimate_t, own_t * places / stack_count) AS usual_t,
        -- Halfway between what all the units would give, and what one fewer would.
        1 - 0.5 / places AS enough,
        coalesce(
            sum(gas_nm3 ORDER BY unit_id) OVER whole / nullif(sum(usual_nm3 ORDER BY unit_id) OVER whole, 0),
            sum(own_t ORDER BY unit_id) OVER whole / nullif(sum(estimate_t ORDER BY unit_id) OVER whole, 0),
            1
        ) < enough
        OR coalesce(sum(own_t ORDER BY unit_id) OVER whole < 0.5 * enough * sum(estimate_t ORDER BY unit_id) OVER whole, false)
            AS is_small
    FROM guessed
    JOIN figures USING (enterprise_id, unit_id, process, pollutant)
    LEFT JOIN (SELECT enterprise_id, unit_id, estimate_t AS usual_nm3 FROM figures WHERE pollutant = 'flue_gas')
        USING (enterprise_id, unit_id)
    WINDOW whole AS (PARTITION BY enterprise_id, others, process, pollutant)
),

missing AS (
    SELECT
        *,
        CASE WHEN unit_count = 1 THEN (places - stack_count) / places
        ELSE list_sum(list_reverse_sort(list(usual_t) OVER whole)[:greatest(places - stack_count, 1)])
            / nullif(sum(usual_t ORDER BY unit_id) OVER whole, 0)
        END AS missing_share
    FROM weighed
    WINDOW whole AS (PARTITION BY enterprise_id, others, process, pollutant)
)

SELECT
    if(is_small AND (places > stack_count OR unit_count > 1), 'one_missing', 'as_a_whole') AS reason,
    enterprise_id, unit_id, process, pollutant,
    others AS cause,
    CASE
        WHEN places > stack_count OR is_small THEN coalesce(usual_t * missing_share, 0)
        WHEN unit_count = 1 THEN 0
        ELSE coalesce(if(most_t - own_t > own_t - least_t, most_t, least_t) - own_t, 0)
    END AS change_t,
    [stack_ids, others] AS facts
FROM missing
WHERE places > stack_count OR unit_count > 1
