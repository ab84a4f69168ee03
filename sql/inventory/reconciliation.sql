-- One row is a monitored stack and pollutant whose units all have a calculated figure. That figure
-- is cut down to the hours that the monitor's covers, so the two can be compared.
WITH legs AS (
    SELECT
        *,
        (running_hours - unfilled_hours)
            / sum(running_hours) OVER (PARTITION BY enterprise_id, unit_id, pollutant) AS covered
    FROM stack_shares
),

calculated_for_stack AS (
    SELECT
        year,
        enterprise_id,
        stack_id,
        pollutant,
        string_agg(unit_id, ';' ORDER BY unit_id) AS unit_ids,
        string_agg(DISTINCT method, ';' ORDER BY method) AS method,
        sum(emitted * covered ORDER BY unit_id) AS estimate_t
    FROM legs
    LEFT JOIN best_calculated USING (year, enterprise_id, unit_id, process, pollutant)
    GROUP BY year, enterprise_id, stack_id, pollutant
    HAVING bool_and(coalesce(is_complete, false))
)

SELECT
    calculated_for_stack.*,
    measured_t + substituted_t AS cems_t,
    cems_t / nullif(estimate_t, 0) AS ratio
FROM calculated_for_stack
JOIN cems_stack_years USING (year, enterprise_id, stack_id, pollutant)
