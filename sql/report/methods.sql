-- One row is what one method gave of a total, in a province or in them all.
WITH provinces AS (
    SELECT year, province_code, pollutant, method, sum(emitted) AS emitted
    FROM emissions
    WHERE emitted IS NOT NULL
    GROUP BY ALL
)

SELECT year, place, pollutant, method, sum(emitted) AS emitted
FROM (SELECT *, unnest(['', as_path(province_code)]) AS place FROM provinces)
GROUP BY ALL
ORDER BY year, place, pollutant, emitted DESC, method
