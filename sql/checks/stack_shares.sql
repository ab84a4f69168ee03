-- One row is a stack of a monitored unit, and a pollutant.
SELECT
    enterprise_id,
    unit_id,
    stack_id,
    pollutant,
    CASE WHEN share IS NULL THEN running_hours ELSE 0 END AS unmonitored_hours
FROM stack_shares
ORDER BY enterprise_id, unit_id, stack_id, pollutant
