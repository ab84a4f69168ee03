-- One row is a figure of a unit that is named as the whole plant, beside other units that have it too.
-- Needs a row of whole_plants.
SELECT
    'whole_plant' AS reason, enterprise_id, unit_id, process, pollutant,
    -least(tonnes, others_t) AS change_t,
    [unit_id] AS facts
FROM figures
SEMI JOIN whole_plants USING (enterprise_id, unit_id)
JOIN (
    SELECT enterprise_id, pollutant, sum(tonnes ORDER BY tonnes) AS others_t
    FROM figures
    SEMI JOIN whole_plants USING (enterprise_id)
    ANTI JOIN whole_plants USING (enterprise_id, unit_id)
    GROUP BY ALL
) USING (enterprise_id, pollutant)
WHERE least(tonnes, others_t) > 0
