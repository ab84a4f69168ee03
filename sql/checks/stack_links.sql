-- One row is a stack that has monitor hours or that a unit names, the largest emitters first.
SELECT enterprise_id, stack_id, min(link) AS link
FROM stack_links
LEFT JOIN (SELECT enterprise_id, stack_id, sum(emitted ORDER BY emitted) AS tonnes FROM stack_emissions GROUP BY ALL)
    USING (enterprise_id, stack_id)
GROUP BY enterprise_id, stack_id
ORDER BY max(tonnes) DESC NULLS LAST, enterprise_id, stack_id
