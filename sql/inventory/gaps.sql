-- One row is a unit, process and pollutant whose figure is missing from emissions, or incomplete.
WITH missing AS (
    SELECT
        year,
        enterprise_id,
        unit_id,
        process,
        pollutant,
        CASE
            WHEN unfilled_share IS NULL THEN reason
            WHEN coalesce(method, 'cems') = 'cems'
                THEN unfilled_note || ', and there is no other method'
            ELSE unfilled_note || '; ' || reason
        END AS reason
    FROM fallbacks
    FULL JOIN coverage USING (year, enterprise_id, unit_id, process, pollutant)
    WHERE NOT coalesce(is_complete, false) AND unfilled_share IS DISTINCT FROM 0
)

SELECT missing.*, province_code, sector
FROM missing
LEFT JOIN units USING (year, enterprise_id, unit_id)
