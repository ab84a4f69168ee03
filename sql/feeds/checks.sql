-- One row is a quality check.
SELECT year, name, severity, passed, detail
FROM checks
ORDER BY year NULLS FIRST, name, detail
