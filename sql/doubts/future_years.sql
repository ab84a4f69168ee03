-- One row is a figure of a survey row whose year has not begun.
SELECT
    'future_year' AS reason, enterprise_id, unit_id, process, pollutant,
    -tonnes AS change_t,
    [place, year::VARCHAR] AS facts
FROM figures
JOIN (
    SELECT year, enterprise_id, unit_id, min('row.' || row || '.' || file) AS place
    FROM survey, thresholds
    WHERE year > this_year
    GROUP BY ALL
) USING (enterprise_id, unit_id)
WHERE tonnes > 0
