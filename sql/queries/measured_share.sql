-- One row is a province's SO2, NOx or dust, with the share of it that each kind of method gave.
SELECT
    year,
    province_code,
    pollutant,
    sum(emitted) AS total,
    coalesce(sum(emitted) FILTER (method = 'cems'), 0) / nullif(total, 0) AS measured_share,
    coalesce(sum(emitted) FILTER (method = 'cems_substituted'), 0) / nullif(total, 0)
        AS substituted_share,
    coalesce(sum(emitted) FILTER (method = 'stack_test'), 0) / nullif(total, 0) AS tested_share,
    coalesce(sum(emitted) FILTER (method NOT IN ('cems', 'cems_substituted', 'stack_test')), 0)
        / nullif(total, 0) AS calculated_share
FROM emissions
WHERE pollutant IN ('so2', 'nox', 'pm')
GROUP BY year, province_code, pollutant
ORDER BY year, pollutant, province_code
