-- One row is a year, city and pollutant.
FROM inventory_city
WHERE emitted IS NOT NULL OR generated IS NULL
ORDER BY year, province_code, city_code, pollutant
