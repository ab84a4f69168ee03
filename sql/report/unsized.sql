-- One row is a place's count of dust sources that its PM10 or PM2.5 total leaves out.
WITH sources AS (
    SELECT year, enterprise_id, unit_id, bool_or(pollutant = 'pm10') AS pm10, bool_or(pollutant = 'pm2_5') AS pm2_5
    FROM (FROM emissions UNION ALL BY NAME FROM gaps)
    WHERE pollutant IN ('pm', 'pm10', 'pm2_5')
    GROUP BY year, enterprise_id, unit_id, process
    HAVING bool_or(pollutant = 'pm') AND NOT (pm10 AND pm2_5)
),

lacking AS (
    SELECT year, place, unnest([if(pm10, NULL, 'pm10'), if(pm2_5, NULL, 'pm2_5')]) AS pollutant
    FROM sources
    JOIN placed_units USING (year, enterprise_id, unit_id)
)

SELECT year, path AS place, pollutant, count(*) AS sources
FROM (SELECT *, unnest(['', place]) AS path FROM lacking WHERE pollutant IS NOT NULL)
GROUP BY ALL
ORDER BY ALL
