-- One row is a monitored stack beside the figure that was calculated for it.
SELECT year, province_code, enterprise_id, pollutant, stack_id, cems_t, estimate_t
FROM reconciliation
JOIN (SELECT year, enterprise_id, min(province_code) AS province_code FROM units GROUP BY ALL)
    USING (year, enterprise_id)
WHERE basis = 'cems' AND method NOT LIKE '%stack_test%' AND estimate_t IS NOT NULL
ORDER BY year, enterprise_id, stack_id, pollutant
