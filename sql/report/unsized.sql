-- One row is a province's count of dust sources that its PM10 or PM2.5 total leaves out.
WITH sources AS (
    SELECT DISTINCT year, province_code, enterprise_id, unit_id, process, pollutant
    FROM (FROM emissions UNION ALL BY NAME FROM gaps)
)

SELECT year, pollutant, province_code, count(*) AS sources
FROM (SELECT * REPLACE (unnest(['pm10', 'pm2_5']) AS pollutant) FROM sources WHERE pollutant = 'pm')
ANTI JOIN sources USING (year, enterprise_id, unit_id, process, pollutant)
GROUP BY ALL
ORDER BY ALL
