-- One row is an input file, as it was read.
WITH read AS (
    SELECT file, rows AS rows_read FROM row_outcomes WHERE outcome = 'read'
),

rejected AS (
    SELECT
        file,
        count(*) AS rows_rejected,
        arg_min(
            'row ' || row || coalesce(', ' || "column", '')
            || coalesce(' ''' || left(value, 60) || '''', '') || ': ' || reason,
            row
        ) AS first_reject
    FROM rejects
    GROUP BY file
)

SELECT
    file,
    kind,
    read_as,
    ignored_columns,
    rows_read,
    coalesce(rows_rejected, 0) AS rows_rejected,
    100 * coalesce(rows_rejected, 0) / nullif(rows_read, 0) AS rejected_pct,
    first_reject
FROM input_files
LEFT JOIN read USING (file)
LEFT JOIN rejected USING (file)
ORDER BY file
