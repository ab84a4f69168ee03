-- One row is a figure of a unit whose name differs from another's only in case or by a mark such as #.
WITH spelt AS (
    SELECT
        lower(enterprise_id) AS plant,
        regexp_replace(lower(unit_id), '\.0$|[#＃号 ]|机组$', '', 'g') AS number,
        source_type,
        list(struct_pack(enterprise_id, unit_id)) AS alike
    FROM units
    WHERE unit_id NOT LIKE 'stack:%'
    GROUP BY ALL
    HAVING count(*) > 1
),

twins AS (
    SELECT unnest(list_sort(alike)[2:], recursive := true), list_sort(alike)[1] AS other FROM spelt
)

SELECT
    'twin' AS reason, enterprise_id, unit_id, process, pollutant,
    -calculated_t AS change_t,
    [enterprise_id || ' ' || unit_id, other.enterprise_id || ' ' || other.unit_id] AS facts
FROM figures
JOIN twins USING (enterprise_id, unit_id)
WHERE calculated_t > 0
