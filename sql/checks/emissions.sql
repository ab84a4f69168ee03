-- One row is a figure that counts.
SELECT
    enterprise_id,
    unit_id,
    pollutant,
    method,
    generated,
    emitted,
    count(*) OVER (PARTITION BY enterprise_id, unit_id, process, pollutant, method) AS copies,
    province_code IS NOT NULL AND sector IS NOT NULL AND process IS NOT NULL AS is_placed,
    coalesce(emitted, generated) IS NOT NULL
        AND coalesce(isfinite(generated) AND generated >= 0, true)
        AND coalesce(isfinite(emitted) AND emitted >= 0, true) AS in_range
FROM emissions
ORDER BY enterprise_id, unit_id, pollutant, method
