-- One row is a month, province and pollutant.
SELECT year, month, province_code, pollutant, sum(emitted ORDER BY sector) AS emitted, unit
FROM inventory_monthly
GROUP BY year, month, province_code, pollutant, unit
ORDER BY year, month, province_code, pollutant
