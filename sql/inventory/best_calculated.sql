-- One row is a unit, process and pollutant, with its fuels summed, by the best method short of a
-- monitor. That is the first in rank with a figure for every fuel; failing that, for some.
WITH by_method AS (
    SELECT
        year,
        enterprise_id,
        unit_id,
        process,
        pollutant,
        unit,
        method,
        bool_or(match <> 'gap') AS has_figure,
        bool_and(match <> 'gap') AS is_complete,
        sum(emitted ORDER BY emitted) AS emitted,
        sum(generated ORDER BY generated) FILTER (match <> 'gap') AS generated,
        -- Generation may be known where removal is not, and then a monitor can complete it.
        CASE WHEN count(generated) = count(*) THEN sum(generated ORDER BY generated) END
            AS whole_generated,
        -- The weakest match among the fuels that have a figure.
        arg_max(match, list_position(['gap', 'exact', 'inferred', 'nearest', 'reported'], match))
            AS match,
        string_agg(concat_ws(': ', fuel, note), ' | ' ORDER BY fuel, note)
            FILTER (match <> 'gap' AND note IS NOT NULL) AS note,
        string_agg(concat_ws(': ', fuel, note), ' | ' ORDER BY fuel, note)
            FILTER (match = 'gap') AS reason
    FROM calculated
    GROUP BY year, enterprise_id, unit_id, process, pollutant, unit, method
)

SELECT *
FROM by_method
QUALIFY row_number() OVER (
    PARTITION BY year, enterprise_id, unit_id, process, pollutant
    ORDER BY
        is_complete DESC,
        has_figure DESC,
        list_position(['stack_test', 'material_balance', 'analogy', 'coefficient'], method)
) = 1
