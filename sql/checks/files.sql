-- One row is a file that was read, and what became of its rows.
WITH unsurveyed AS (
    SELECT file, string_agg(DISTINCT year::VARCHAR, ', ' ORDER BY year::VARCHAR) AS unsurveyed_years
    FROM (FROM accepted_rows UNION ALL BY NAME FROM point_rows)
    ANTI JOIN survey_rows USING (year)
    WHERE year IS NOT NULL
    GROUP BY file
),

conflicts AS (
    SELECT
        file,
        sum(rows) FILTER (outcome = 'conflicting')::BIGINT AS rows_conflicting,
        sum(rows) FILTER (outcome = 'stray')::BIGINT AS rows_stray
    FROM row_outcomes
    GROUP BY file
)

SELECT
    file,
    rows_read,
    rows_used + rows_rejected + rows_repeated + rows_other_years AS rows_accounted,
    rows_repeated,
    rows_conflicting,
    rows_stray,
    100 * rows_stray / rows_read AS stray_pct,
    unsurveyed_years
FROM files
LEFT JOIN unsurveyed USING (file)
LEFT JOIN conflicts USING (file)
WHERE kind <> 'unrecognised'
ORDER BY rows_conflicting DESC NULLS LAST, file
