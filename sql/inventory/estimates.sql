-- One row is one method's figure: those calculated from the survey, and each unit's share of what
-- its stacks measured and substituted.
WITH parts AS (
    SELECT *, 'cems' AS method, measured_t AS mass, valid_hours AS hours FROM cems_stack_years
    UNION ALL
    SELECT *, 'cems_substituted', substituted_t, substituted_hours
    FROM cems_stack_years
    WHERE substituted_hours > 0
),

monitored AS (
    SELECT
        year,
        enterprise_id,
        unit_id,
        process,
        pollutant,
        method,
        sum(share * mass ORDER BY stack_id) AS emitted,
        't' AS unit,
        'exact' AS match,
        string_agg(
            CASE method
                WHEN 'cems' THEN format('{} valid hours of stack {}', hours, stack_id)
                ELSE format('{} hours of stack {} filled by {}', hours, stack_id, gap_fill)
            END
            || CASE WHEN share = 1 THEN ''
                ELSE format(', {:.4g}% share ({})', 100 * share, share_basis)
            END
            || CASE WHEN assumed_stopped_hours = 0 OR method <> 'cems' THEN ''
                ELSE format(', {} hours with no row taken as stopped', assumed_stopped_hours)
            END,
            '; ' ORDER BY stack_id
        ) AS note,
        nullif(concat_ws(
            ';',
            CASE WHEN method = 'cems_substituted' THEN 'substituted' END,
            CASE WHEN bool_or(share < 1) THEN 'shared_stack' END,
            CASE WHEN bool_or(link <> 'named') THEN 'unnamed_stack' END,
            CASE WHEN bool_or(assumed_stopped_hours > 0) THEN 'assumed_stopped' END
        ), '') AS flags
    FROM stack_shares
    JOIN parts USING (year, enterprise_id, stack_id, pollutant)
    GROUP BY year, enterprise_id, unit_id, process, pollutant, method
)

FROM monitored

UNION ALL BY NAME

-- A monitor's figure takes the place of the gap that a monitored-only unit has until then.
-- A rejected row has gaps, but no estimates.
FROM calculated
ANTI JOIN monitored USING (year, enterprise_id, unit_id, process, pollutant, method)
WHERE flags IS DISTINCT FROM 'rejected_row'
