-- One row is a month, province and pollutant.
SELECT year, month, province_code, pollutant, sum(emitted ORDER BY sector) AS emitted, unit, period_end, provisional
FROM inventory_monthly
JOIN (SELECT year, min(period_end) AS period_end, bool_or(provisional) AS provisional FROM inventory_province GROUP BY year)
    USING (year)
GROUP BY year, month, province_code, pollutant, unit, period_end, provisional
ORDER BY year, month, province_code, pollutant
