-- One row is one of the largest open doubts about a province's total of a pollutant.
SELECT
    year, pollutant, province_code, enterprise_id, unit_id, at_stake_t, evidence, action, evidence_zh,
    action_zh,
    count(*) OVER total AS of_province
FROM (SELECT * EXCLUDE (stack_id, process) FROM doubt_parts) AS parts
JOIN (SELECT doubt_id, evidence, action, evidence_zh, action_zh FROM doubts WHERE NOT decided)
    USING (doubt_id)
WINDOW total AS (PARTITION BY year, pollutant, province_code)
QUALIFY row_number() OVER (total ORDER BY at_stake_t DESC, doubt_id) <= 10
ORDER BY at_stake_t DESC, doubt_id, pollutant
