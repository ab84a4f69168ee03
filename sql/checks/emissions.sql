-- One row is a figure that counts.
WITH keyed AS NOT MATERIALIZED (
    SELECT *, hash(enterprise_id, unit_id, process, pollutant, method) AS key FROM emissions
)

SELECT
    enterprise_id,
    unit_id,
    pollutant,
    method,
    generated,
    emitted,
    coalesce(repeats, 1) AS copies,
    province_code IS NOT NULL AND sector IS NOT NULL AND process IS NOT NULL AS is_placed,
    coalesce(emitted, generated) IS NOT NULL
        AND coalesce(isfinite(generated) AND generated >= 0, true)
        AND coalesce(isfinite(emitted) AND emitted >= 0, true) AS in_range
FROM keyed
LEFT JOIN (SELECT key, count(*) AS repeats FROM keyed GROUP BY key HAVING repeats > 1) USING (key)
