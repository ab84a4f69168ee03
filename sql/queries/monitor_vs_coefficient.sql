-- One row is a monitored stack beside the next method's figure, the farthest apart first.
SELECT year, enterprise_id, stack_id, pollutant, cems_t, method, estimate_t, ratio
FROM reconciliation
WHERE cems_t IS NOT NULL
ORDER BY year, greatest(ratio, 1 / ratio) DESC NULLS FIRST, enterprise_id, stack_id, pollutant
