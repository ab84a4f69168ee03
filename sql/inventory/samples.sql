-- One row is a manual sample: a good one, or a rejected one whose stack and pollutant could be read.
SELECT * FROM (
    SELECT *, false AS rejected FROM manual_tests
    UNION ALL BY NAME
    SELECT *, true AS rejected FROM rejected_tests
)
JOIN (SELECT pollutant, medium FROM pollutants) USING (pollutant)
WHERE enterprise_id IS NOT NULL AND stack_id IS NOT NULL AND medium IN ('air', 'water')
