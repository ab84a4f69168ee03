-- One row is a figure that another method contradicts: it is more than the unit generates, or it
-- is many times apart from the next method's figure for the same thing.
WITH measured AS (
    SELECT
        enterprise_id, unit_id, process, pollutant, tonnes, generated_t, estimate_t,
        if(
            is_coarse,
            measured_t > generated_t * coarse_times_above AND generated_t > 0
                AND pollutant IN ('so2', 'nox', 'pm'),
            measured_t > generated_t * (1 + 1e-9)
        ) AS is_above
    FROM figures, thresholds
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
    WHERE figures.method IN ('material_balance', 'analogy', 'reported')
    GROUP BY enterprise_id, unit_id, process, pollutant, figures.method, calculated_t, open_share
    -- A plant's own figure counts only beside gaps, and is suspect if some fuels alone give far more.
    HAVING if(figures.method = 'reported', other_t > best_t, count(emitted) = count(*))
),

-- The stacks and units whose calculated figure rests on a default of T/CSES 144-2024.
coarse AS (
    SELECT DISTINCT enterprise_id AS plant, pollutant AS gas, unnest(['unit ' || unit_id, 'stack ' || stack_id]) AS source
    FROM (
        SELECT DISTINCT enterprise_id, unit_id, process, pollutant
        FROM estimates SEMI JOIN pairs USING (enterprise_id, pollutant)
        WHERE coefficient_id LIKE 'tcses.%'
    )
    LEFT JOIN stack_shares USING (enterprise_id, unit_id, process, pollutant)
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
LEFT JOIN coarse
    ON (coarse.plant, coarse.gas, coarse.source)
    = (enterprise_id, pollutant, coalesce('stack ' || stack_id, 'unit ' || unit_id))
CROSS JOIN thresholds
WHERE if(
    coarse.plant IS NULL,
    greatest(best_t, other_t) > far_apart * least(best_t, other_t),
    -- The guide's default is the best figure where the other is the plant's own, and else the other.
    pollutant IN ('so2', 'nox', 'pm') AND if(
        other = 'own_report',
        best_t > far_apart * coarse_times_lower * other_t OR other_t > far_apart * best_t,
        other_t > far_apart * coarse_times_lower * best_t OR (best_t > far_apart * other_t AND other_t > 0)
    )
)
