-- One row is an estimate. Those that a warning may name come first, the largest first.
WITH keyed AS NOT MATERIALIZED (
    SELECT
        *,
        hash(enterprise_id, unit_id, process, fuel, coal_rank, pollutant, method, factor_id) AS key
    FROM estimates
),

checked AS (
    SELECT
        enterprise_id,
        unit_id,
        pollutant,
        method,
        generated,
        emitted,
        coalesce(repeats, 1) AS copies,
        coalesce(isfinite(generated) AND generated >= 0, true)
            AND coalesce(isfinite(emitted) AND emitted >= 0, true) AS in_range,
        CASE
            WHEN match = 'gap' THEN emitted IS NULL AND note IS NOT NULL
            WHEN medium = 'solid' THEN generated IS NOT NULL
            ELSE emitted IS NOT NULL
        END AS figure_or_gap,
        match,
        control_flag,
        caveat,
        cap,
        CASE WHEN match = 'gap' AND method IN ('stack_test', 'material_balance', 'analogy') THEN note END
            AS refusal,
        medium <> 'air' AS is_not_air,
        match NOT IN ('exact', 'inferred') OR coalesce(control_flag, caveat, cap) IS NOT NULL AS is_notable
    FROM keyed
    LEFT JOIN (SELECT key, count(*) AS repeats FROM keyed GROUP BY key HAVING repeats > 1) USING (key)
    LEFT JOIN (
        SELECT
            flags,
            nullif(regexp_extract(flags, 'blank_control|removal_pct_unused|reuse_pct_unused'), '')
                AS control_flag,
            nullif(regexp_extract(flags, 'assumes_in_furnace|ignores_sulfur|looks_emitted|doubtful'), '')
                AS caveat,
            nullif(regexp_extract(flags, 'efficiency_capped|k_capped'), '') AS cap
        FROM (SELECT DISTINCT flags FROM estimates)
    ) USING (flags)
    LEFT JOIN pollutants USING (pollutant)
)

(
    FROM checked
    WHERE is_notable
    ORDER BY is_not_air, coalesce(emitted, generated) DESC NULLS LAST, enterprise_id, unit_id, pollutant, method,
        control_flag, caveat, cap, refusal
)
UNION ALL
FROM checked WHERE is_notable IS NOT true
