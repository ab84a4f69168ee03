-- One row is a year, county and pollutant.
FROM inventory_county
WHERE emitted IS NOT NULL OR generated IS NULL
ORDER BY year, province_code, city_code, county_code, pollutant
