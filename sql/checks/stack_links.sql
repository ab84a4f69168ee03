-- One row is a stack that has monitor hours or that a unit names.
SELECT
    enterprise_id,
    stack_id,
    min(link) AS link
FROM stack_links
GROUP BY enterprise_id, stack_id
ORDER BY enterprise_id, stack_id
