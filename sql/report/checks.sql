-- One row is a check, with those that failed first.
FROM checks ORDER BY passed, year NULLS FIRST, name
