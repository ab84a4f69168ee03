-- One row is an estimate.
SELECT
    enterprise_id,
    unit_id,
    pollutant,
    method,
    generated,
    emitted,
    count(*) OVER (
        PARTITION BY enterprise_id, unit_id, process, fuel, coal_rank, pollutant, method, factor_id
    ) AS copies,
    coalesce(isfinite(generated) AND generated >= 0, true)
        AND coalesce(isfinite(emitted) AND emitted >= 0, true) AS in_range,
    CASE
        WHEN match = 'gap' THEN emitted IS NULL AND note IS NOT NULL
        WHEN medium = 'solid' THEN generated IS NOT NULL
        ELSE emitted IS NOT NULL
    END AS figure_or_gap,
    match,
    nullif(regexp_extract(flags, 'blank_control|removal_pct_unused|reuse_pct_unused'), '')
        AS control_flag,
    nullif(regexp_extract(flags, 'assumes_in_furnace|ignores_sulfur|looks_emitted|doubtful'), '')
        AS caveat,
    nullif(regexp_extract(flags, 'efficiency_capped|k_capped'), '') AS cap,
    CASE WHEN match = 'gap' AND method IN ('stack_test', 'material_balance', 'analogy') THEN note END
        AS refusal
FROM estimates
LEFT JOIN pollutants USING (pollutant)
ORDER BY medium <> 'air', coalesce(emitted, generated) DESC NULLS LAST, enterprise_id, unit_id, pollutant, method, fuel, coal_rank
