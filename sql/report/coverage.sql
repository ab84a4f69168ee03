-- One row is a sector of a province or of them all, with how many of its sources have a figure.
SELECT
    year, place, pollutant, sector,
    sum(unit_count)::BIGINT AS sources,
    sum(units_with_figures)::BIGINT AS with_figures,
    sum(unit_count - units_with_gaps)::BIGINT AS whole
FROM (SELECT *, unnest(['', as_path(province_code)]) AS place FROM coverage)
GROUP BY ALL
ORDER BY ALL
