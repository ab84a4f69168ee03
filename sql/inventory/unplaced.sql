-- One row is the part of a total that no monitor of its own units places in the months.
SELECT province_code, sector, pollutant, steady_sum(emitted) AS emitted
FROM emissions
ANTI JOIN month_shapes USING (enterprise_id, unit_id, process, pollutant)
WHERE emitted IS NOT NULL
GROUP BY ALL
