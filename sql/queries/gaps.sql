-- One row is a reason why figures are missing, the commonest first, with one unit that has it.
SELECT
    year,
    count(*) AS figures,
    min(enterprise_id || ' unit ' || unit_id) AS example,
    regexp_replace(replace(reason, 'dust is a gap: ', ''), '\d+ of \d+ running', 'some') AS reason,
    string_agg(DISTINCT pollutant, ' ' ORDER BY pollutant) AS pollutants
FROM gaps
GROUP BY year, 4
ORDER BY year, figures DESC, reason
