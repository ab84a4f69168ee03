-- One row is a stack's part of a figure that counts, where one of the unit's stacks measures it.
-- What was calculated lies in the hours that neither a monitor nor a test covers.
WITH calculated_t AS (
    SELECT enterprise_id, unit_id, process, pollutant, steady_sum(emitted) AS calculated_t
    FROM emissions
    SEMI JOIN stack_shares USING (enterprise_id, unit_id, process, pollutant)
    WHERE method NOT IN ('cems', 'cems_substituted', 'stack_test')
    GROUP BY ALL
),

legs AS (
    SELECT
        legs.*,
        coalesce(share * (measured_t + substituted_t), 0) AS cems_t,
        if(tested, share * tests.emitted * if(monitored, legs.unfilled_hours / running_hours, 1), 0)
            AS tested_t,
        if(tested, 0, legs.unfilled_hours) AS open_hours
    FROM stack_shares AS legs
    LEFT JOIN cems_stack_years USING (enterprise_id, stack_id, pollutant)
    LEFT JOIN stack_tests AS tests USING (enterprise_id, stack_id, pollutant)
)

SELECT
    year, enterprise_id, unit_id, process, stack_id, pollutant, cems_t,
    cems_t + tested_t + coalesce(calculated_t * open_hours / nullif(sum(open_hours) OVER figure, 0), 0)
        AS emitted
FROM legs
LEFT JOIN calculated_t USING (enterprise_id, unit_id, process, pollutant)
WINDOW figure AS (PARTITION BY enterprise_id, unit_id, process, pollutant)
