-- One row is a figure that another method contradicts: it is more than the unit generates, or it
-- is many times apart from the next method's figure for the same thing.
WITH measured AS (
    SELECT
        enterprise_id, unit_id, process, pollutant, tonnes, generated_t, estimate_t,
        measured_t > generated_t * (1 + 1e-9) AS is_above
    FROM figures
    WHERE measured_t IS NOT NULL
),

pairs AS (
    -- A stack's measurement, or a unit's figure beside what the plant reported.
    SELECT
        enterprise_id, stack_id, pollutant,
        if(basis = 'reported', unit_ids, NULL) AS unit_id,
        split_part(if(basis = 'reported', method, basis), ';', 1) AS best,
        split_part(if(basis = 'reported', 'own_report', method), ';', 1) AS other,
        if(basis = 'reported', estimate_t, basis_t) AS best_t,
        if(basis = 'reported', basis_t, estimate_t) AS other_t
    FROM reconciliation
    WHERE basis <> 'inlet' AND NOT (basis = 'reported' AND basis_t = 0)
    UNION ALL BY NAME
    -- A balance or an analogy, beside the coefficient that it outranks.
    SELECT
        enterprise_id, unit_id, process, pollutant,
        figures.method AS best, 'coefficient' AS other,
        calculated_t AS best_t,
        sum(emitted ORDER BY emitted) * open_share AS other_t
    FROM figures
    JOIN (FROM estimates WHERE method = 'coefficient') USING (enterprise_id, unit_id, process, pollutant)
    WHERE figures.method IN ('material_balance', 'analogy')
    GROUP BY enterprise_id, unit_id, process, pollutant, figures.method, calculated_t, open_share
    HAVING count(emitted) = count(*)
),

explained AS (
    SELECT enterprise_id, stack_id, pollutant
    FROM stack_shares
    SEMI JOIN (FROM measured WHERE is_above) USING (enterprise_id, unit_id, process, pollutant)
)

SELECT
    'above_generated' AS reason, enterprise_id, unit_id, process, pollutant,
    coalesce(estimate_t, generated_t) - tonnes AS change_t,
    ['number.' || tonnes, 'number.' || generated_t] AS facts
FROM measured
WHERE is_above
UNION ALL BY NAME
SELECT
    'far_apart' AS reason, enterprise_id, unit_id, process, stack_id, pollutant,
    other AS cause,
    other_t - best_t AS change_t,
    ['method.' || best, 'number.' || best_t, 'method.' || other, 'number.' || other_t] AS facts
FROM pairs
ANTI JOIN explained USING (enterprise_id, stack_id, pollutant)
CROSS JOIN thresholds
WHERE greatest(best_t, other_t) > far_apart * least(best_t, other_t)
