-- One row is a figure that counts. A measurement replaces the calculated figure of the process
-- that its stack vents, except for that figure's part in the hours that are unfilled.
WITH chosen AS (
    SELECT
        year, enterprise_id, unit_id, process, pollutant, unit, method, match, note,
        counted AS emitted
    FROM measurements
    WHERE counted IS NOT NULL

    UNION ALL BY NAME

    SELECT
        year, enterprise_id, unit_id, process, pollutant, unit, method, match,
        nullif(concat_ws('; ', unfilled_note, note), '') AS note,
        emitted * coalesce(unfilled_share, 1) AS emitted,
        generated
    FROM fallbacks
    LEFT JOIN unfilled_shares USING (year, enterprise_id, unit_id, process, pollutant)
    WHERE has_figure AND unfilled_share IS DISTINCT FROM 0
),

-- A measurement cannot see what was generated. That stays as calculated, spread over the unit's rows,
-- but it cannot be less than what was emitted.
monitored AS (
    SELECT
        chosen.*,
        whole_generated,
        sum(chosen.emitted ORDER BY chosen.emitted)
            OVER (PARTITION BY enterprise_id, unit_id, process, pollutant) AS total,
        row_number() OVER (
            PARTITION BY enterprise_id, unit_id, process, pollutant ORDER BY chosen.method
        ) = 1 AS is_first
    FROM chosen
    SEMI JOIN unfilled_shares USING (year, enterprise_id, unit_id, process, pollutant)
    LEFT JOIN fallbacks USING (year, enterprise_id, unit_id, process, pollutant)
),

figures AS (
    FROM chosen ANTI JOIN unfilled_shares USING (year, enterprise_id, unit_id, process, pollutant)

    UNION ALL BY NAME

    SELECT * REPLACE (
        CASE
            WHEN whole_generated IS NULL THEN NULL
            WHEN total > whole_generated THEN emitted
            WHEN total > 0 THEN greatest(whole_generated * (emitted / total), emitted)
            WHEN is_first THEN whole_generated
            ELSE 0
        END AS generated,
        concat_ws(
            '; ',
            note,
            CASE WHEN total > whole_generated THEN 'generated is raised to what was emitted' END
        ) AS note
    )
    FROM monitored
)

SELECT figures.*, province_code, sector
FROM figures
LEFT JOIN units USING (year, enterprise_id, unit_id)
