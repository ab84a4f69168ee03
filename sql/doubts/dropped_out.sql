-- One row is a figure that is carried from an enterprise's last survey, though its province has
-- been surveyed since.
WITH carried AS (
    SELECT enterprise_id, min(carried_from) AS own_year, min(latest) AS latest
    FROM (SELECT *, max(carried_from) OVER (PARTITION BY province_code) AS latest FROM survey)
    ANTI JOIN stack_emissions USING (enterprise_id)
    WHERE carried_from < latest
    GROUP BY ALL
)

SELECT
    'dropped_out' AS reason, enterprise_id, unit_id, process, pollutant,
    -tonnes AS change_t,
    [own_year::VARCHAR, latest::VARCHAR] AS facts
FROM figures
JOIN carried USING (enterprise_id)
WHERE tonnes > 0
