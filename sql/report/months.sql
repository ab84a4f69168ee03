-- One row is a province's month, by the kind of profile that placed it there.
SELECT
    year, pollutant, province_code, month,
    sum(by_own_hours ORDER BY sector) AS by_own_hours,
    sum(by_monitored_profile ORDER BY sector) AS by_monitored_profile,
    sum(by_calendar ORDER BY sector) AS by_calendar
FROM inventory_monthly
GROUP BY ALL
ORDER BY ALL
