-- One row is a total of a province and sector, beside the sums of its months and of its days.
WITH months AS (
    SELECT
        province_code, sector, pollutant,
        fsum(emitted) AS months_t, count(*) AS months, min(emitted) AS lowest,
        fsum(by_own_hours) AS lending_t, fsum(by_monitored_profile) AS borrowing_t
    FROM inventory_monthly
    GROUP BY ALL
),

days AS (
    SELECT province_code, sector, pollutant, fsum(emitted) AS days_t FROM inventory_daily GROUP BY ALL
)

SELECT
    province_code,
    sector,
    pollutant,
    emitted,
    months_t,
    coalesce(months = (SELECT month(period_end) FROM run_settings) AND lowest >= 0 AND abs(months_t - emitted) <= 1e-9 * emitted
        AND abs(days_t - emitted) <= 1e-9 * emitted, false)
        AS adds_up,
    if(borrowing_t > 0, 100 * lending_t / (lending_t + borrowing_t), NULL) AS monitored_pct
FROM (FROM inventory_province_sector WHERE emitted IS NOT NULL)
FULL JOIN months USING (province_code, sector, pollutant)
FULL JOIN days USING (province_code, sector, pollutant)
ORDER BY province_code, sector, pollutant
