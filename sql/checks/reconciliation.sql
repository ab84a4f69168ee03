-- One row is a stack or unit, and a pollutant, with two figures.
SELECT
    enterprise_id,
    coalesce('stack ' || stack_id, 'unit ' || unit_ids) AS source,
    pollutant,
    basis,
    basis_t,
    estimate_t,
    CASE WHEN estimate_t = 0 AND basis_t > 0 THEN 'infinity'::DOUBLE ELSE ratio END AS ratio
FROM reconciliation
WHERE basis <> 'inlet'
ORDER BY enterprise_id, stack_id, unit_ids, pollutant
