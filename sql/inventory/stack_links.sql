-- One row is a unit and a stack or outfall that it discharges through. Every one that is monitored
-- or sampled gets at least one. An outfall, whose `medium` is water, is known by its samples or by
-- a permit's code for one, such as DW001.
WITH survey_units AS (
    SELECT DISTINCT year, enterprise_id, unit_id, process FROM unit_rows
),

measured AS (
    SELECT year, enterprise_id, stack_id, 'air' AS medium FROM monitored_stacks
    UNION
    SELECT year, enterprise_id, stack_id, medium FROM samples
),

named AS (
    SELECT DISTINCT
        year, enterprise_id, unit_id, stack_id,
        coalesce(medium, if(regexp_full_match(stack_id, 'DW\d+'), 'water', 'air')) AS medium
    FROM (
        SELECT year, enterprise_id, unit_id, unnest(string_split(stack_id, ';')) AS stack_id
        FROM unit_rows
    )
    LEFT JOIN measured USING (year, enterprise_id, stack_id)
),

unclaimed AS (
    FROM measured ANTI JOIN named USING (year, enterprise_id, stack_id)
),

naming_none AS (
    FROM (FROM survey_units, (VALUES ('air'), ('water')) AS media (medium))
    ANTI JOIN named USING (year, enterprise_id, unit_id, medium)
    -- A stack that could be a kiln's or a boiler's is not a grinding station's.
    QUALIFY process <> 'mill' OR bool_and(process = 'mill') OVER (PARTITION BY enterprise_id, medium)
)

SELECT *, 'named' AS link FROM named

UNION ALL BY NAME

-- The stacks that nobody claims are matched, as a whole, to the units that name none. Where there
-- is no such unit, the stack is a source of its own. The same goes for outfalls.
SELECT
    year,
    enterprise_id,
    coalesce(unit_id, 'stack:' || stack_id) AS unit_id,
    stack_id,
    medium,
    CASE
        WHEN unit_id IS NOT NULL THEN 'whole_enterprise'
        WHEN enterprise_id IN (SELECT enterprise_id FROM unit_rows) THEN 'own_source'
        ELSE 'unknown_enterprise'
    END AS link
FROM unclaimed
LEFT JOIN naming_none USING (year, enterprise_id, medium)
ORDER BY ALL
