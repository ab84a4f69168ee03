-- One row is a quality check that did not pass.
SELECT year, name, severity, detail
FROM checks
WHERE NOT passed
ORDER BY year NULLS FIRST, name
