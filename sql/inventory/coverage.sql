-- One row is a province, sector and pollutant, with how many of its units have a figure or a gap.
WITH owing AS (
    SELECT
        year, province_code, sector, pollutant,
        bool_or(NOT is_gap) AS has_figure,
        bool_or(is_gap) AS has_gap
    FROM (SELECT *, false AS is_gap FROM emissions UNION ALL BY NAME SELECT *, true AS is_gap FROM gaps)
    GROUP BY year, province_code, sector, enterprise_id, unit_id, pollutant
)

SELECT
    year, province_code, sector, pollutant,
    count(*) AS unit_count,
    count(*) FILTER (has_figure) AS units_with_figures,
    count(*) FILTER (has_gap) AS units_with_gaps
FROM owing
GROUP BY ALL
