-- One row is what one method gave of a year's, province's and pollutant's total.
SELECT year, province_code, pollutant, method, sum(emitted ORDER BY emitted) AS emitted, unit
FROM emissions
WHERE emitted IS NOT NULL
GROUP BY year, province_code, pollutant, method, unit
ORDER BY year, province_code, pollutant, method
