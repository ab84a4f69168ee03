-- One row is a file that was read, and what became of its rows.
WITH unsurveyed AS (
    SELECT file, string_agg(DISTINCT year::VARCHAR, ', ' ORDER BY year::VARCHAR) AS unsurveyed_years
    FROM accepted_rows
    ANTI JOIN survey_rows USING (year)
    GROUP BY file
),

conflicts AS (
    SELECT file, sum(rows)::BIGINT AS rows_conflicting
    FROM row_outcomes
    WHERE outcome = 'conflicting'
    GROUP BY file
)

SELECT
    file,
    rows_read,
    rows_used + rows_rejected + rows_repeated + rows_other_years AS rows_accounted,
    rows_repeated,
    rows_conflicting,
    unsurveyed_years
FROM files
LEFT JOIN unsurveyed USING (file)
LEFT JOIN conflicts USING (file)
WHERE kind <> 'unrecognised'
ORDER BY file
