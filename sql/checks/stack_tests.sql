-- One row is a stack and pollutant with manual samples.
SELECT
    enterprise_id,
    stack_id,
    pollutant,
    CASE WHEN match = 'gap' OR regexp_matches(flags, 'hours_|rejected') THEN note END AS doubt
FROM stack_tests
ORDER BY emitted DESC NULLS FIRST, enterprise_id, stack_id, pollutant
