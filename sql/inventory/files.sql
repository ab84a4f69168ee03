-- One row is an input file and what became of its rows. Each count is taken at the step where that
-- happened, so that their sum can be checked against the rows read.
WITH tally AS (
    SELECT file, outcome, rows FROM row_outcomes
    UNION ALL
    SELECT file, 'used', count(*)
    FROM (
        SELECT file FROM survey
        UNION ALL SELECT file FROM stacks
        UNION ALL SELECT file FROM manual_tests
        UNION ALL SELECT file FROM user_factors
        UNION ALL SELECT file FROM overrides
    )
    GROUP BY file
    UNION ALL
    SELECT file, 'rejected', count(*) FROM rejects GROUP BY file
    UNION ALL
    SELECT file, 'other_years', rows FROM accepted_rows ANTI JOIN units USING (year)
),

counts AS (
    SELECT
        file,
        coalesce(sum(rows) FILTER (outcome = 'read'), 0) AS rows_read,
        coalesce(sum(rows) FILTER (outcome = 'used'), 0) AS rows_used,
        coalesce(sum(rows) FILTER (outcome = 'rejected'), 0) AS rows_rejected,
        coalesce(sum(rows) FILTER (outcome = 'repeated'), 0) AS rows_repeated,
        coalesce(sum(rows) FILTER (outcome = 'other_years'), 0) AS rows_other_years
    FROM tally
    GROUP BY file
)

SELECT *
FROM input_files
LEFT JOIN counts USING (file)
