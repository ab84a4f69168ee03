-- One row is what one method gave of a year's, province's and pollutant's total.
SELECT year, province_code, pollutant, method, steady_sum(emitted) AS emitted, unit, period_end, provisional
FROM emissions
JOIN (SELECT year, min(period_end) AS period_end, bool_or(provisional) AS provisional FROM inventory_province GROUP BY year)
    USING (year)
WHERE emitted IS NOT NULL
GROUP BY year, province_code, pollutant, method, unit, period_end, provisional
ORDER BY year, province_code, pollutant, method
