-- One row is a unit and a stack that it vents through. Every monitored stack gets at least one.
WITH survey_units AS (
    SELECT DISTINCT year, enterprise_id, unit_id FROM unit_rows
),

named AS (
    SELECT DISTINCT year, enterprise_id, unit_id, listed.stack_id
    FROM unit_rows, unnest(string_split(unit_rows.stack_id, ';')) AS listed (stack_id)
),

unclaimed AS (
    SELECT DISTINCT year, enterprise_id, stack_id
    FROM monitored_stacks
    ANTI JOIN named USING (year, enterprise_id, stack_id)
),

naming_none AS (
    SELECT * FROM survey_units ANTI JOIN named USING (year, enterprise_id, unit_id)
)

SELECT *, 'named' AS link FROM named

UNION ALL BY NAME

-- The stacks that nobody claims are matched, as a whole, to the units that name none. Where there
-- is no such unit, the stack is a source of its own.
SELECT
    year,
    enterprise_id,
    coalesce(unit_id, 'stack:' || stack_id) AS unit_id,
    stack_id,
    CASE
        WHEN unit_id IS NOT NULL THEN 'whole_enterprise'
        WHEN enterprise_id IN (SELECT enterprise_id FROM unit_rows) THEN 'own_source'
        ELSE 'unknown_enterprise'
    END AS link
FROM unclaimed
LEFT JOIN naming_none USING (year, enterprise_id)
ORDER BY ALL
