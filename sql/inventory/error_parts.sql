-- One row is a part of a figure that counts, with what its errors come from. A fine particle's
-- figure has its dust's parts, and the error of its share besides.
WITH counted AS NOT MATERIALIZED (
    SELECT *, ('pm10' = pollutant OR 'pm2_5' = pollutant) AND method = 'size_fraction' AS is_sized
    FROM emissions
    WHERE emitted IS NOT NULL
),

-- Units on one stack have one monitor, and so one error.
stacks_of_units AS (
    SELECT enterprise_id, unit_id, process, pollutant, min(stack_id) AS stack_id
    FROM stack_shares
    WHERE share IS NOT NULL
    GROUP BY ALL
),

estimated AS NOT MATERIALIZED (
    FROM estimates WHERE match <> 'gap' AND emitted IS NOT NULL
),

-- A figure that several estimates add up to is divided as they are.
of_several_rows AS MATERIALIZED (
    SELECT enterprise_id, unit_id, process, pollutant, method, sum(emitted) AS whole, count(*) AS parts
    FROM estimated
    GROUP BY ALL
    HAVING parts > 1
),

direct AS NOT MATERIALIZED (
    SELECT
        c.province_code, c.sector, enterprise_id, unit_id, process, pollutant,
        pollutant AS measured_as,
        method,
        c.emitted * coalesce(e.emitted / nullif(whole, 0), 1 / parts, 1) AS emitted,
        if(method IN ('cems', 'cems_substituted', 'stack_test'), 'stack ' || stack_id, 'unit ' || unit_id)
            AS source,
        e.match,
        -- A row's own factor is shared by all the rows that give the same figure.
        if(method = 'coefficient', coalesce(e.coefficient_id, pollutant || ' ' || e.coefficient, ''), '')
            AS coefficient_id,
        if(e.match = 'reported' OR e.technique IS NULL, NULL, e.efficiency_id) AS efficiency_id,
        if(e.efficiency_pct > 0, 1 - e.efficiency_pct / 100 * coalesce(e.running_rate, 1), 1)
            AS penetration
    FROM counted AS c
    LEFT JOIN estimated AS e USING (enterprise_id, unit_id, process, pollutant, method)
    LEFT JOIN stacks_of_units USING (enterprise_id, unit_id, process, pollutant)
    LEFT JOIN of_several_rows USING (enterprise_id, unit_id, process, pollutant, method)
    WHERE NOT is_sized
),

dust AS (
    SELECT
        * EXCLUDE (pollutant),
        coalesce(emitted / nullif(sum(emitted) OVER source, 0), 1 / count(*) OVER source)
            AS weight
    FROM direct
    WHERE pollutant = 'pm'
    WINDOW source AS (PARTITION BY enterprise_id, unit_id, process)
)

SELECT * EXCLUDE (unit_id, process), '' AS sizes_id FROM direct

UNION ALL BY NAME

SELECT
    dust.* EXCLUDE (weight, province_code, sector, enterprise_id, unit_id, process, emitted),
    c.province_code, c.sector, enterprise_id, c.pollutant,
    c.emitted * coalesce(weight, 1) AS emitted,
    c.pollutant || ' ' || process AS sizes_id
FROM counted AS c
LEFT JOIN dust USING (enterprise_id, unit_id, process)
WHERE is_sized
