-- One row is a stack and pollutant with two figures.
SELECT
    enterprise_id,
    stack_id,
    pollutant,
    cems_t,
    estimate_t,
    CASE WHEN estimate_t = 0 AND cems_t > 0 THEN 'infinity'::DOUBLE ELSE ratio END AS ratio
FROM reconciliation
ORDER BY enterprise_id, stack_id, pollutant
