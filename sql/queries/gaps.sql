-- One row is a reason why figures are missing, the commonest first, with one source that has it.
SELECT
    year,
    pollutant,
    regexp_replace(reason, '\d+ of \d+ running', 'some') AS reason,
    count(*) AS sources,
    min(enterprise_id || ' unit ' || unit_id) AS example
FROM gaps
GROUP BY ALL
ORDER BY year, sources DESC, pollutant, reason
