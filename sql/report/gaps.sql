-- One row is a reason why a province's figures are missing or incomplete.
SELECT
    year, pollutant, province_code,
    regexp_replace(reason, '\d+ of \d+ running', 'some') AS reason,
    count(*) AS gap_count
FROM gaps
GROUP BY ALL
ORDER BY ALL
