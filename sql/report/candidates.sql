-- One row is an enterprise that may get a page, in the order of its claim to one.
WITH monitored AS (
    SELECT year, enterprise_id, count(DISTINCT stack_id) AS stacks FROM cems_stack_years GROUP BY ALL
)

SELECT year, enterprise_id, units, coalesce(stacks, 0) AS stacks, coalesce(stacks_of_year, 0) AS stacks_of_year
FROM standings
LEFT JOIN monitored USING (year, enterprise_id)
LEFT JOIN (SELECT year, sum(stacks)::BIGINT AS stacks_of_year FROM monitored GROUP BY year) USING (year)
WHERE standing <= 1000
ORDER BY year, standing
