-- One row is a status mark that is not known, with how many rows have it.
SELECT mark, sum(rows)::BIGINT AS rows, min(file) AS file
FROM unknown_marks
GROUP BY mark
ORDER BY mark
