-- One row is a unit, process and pollutant that has a monitor, with the share of its stacks'
-- running hours that are unfilled, and so are left to the next method.
SELECT
    year,
    enterprise_id,
    unit_id,
    process,
    pollutant,
    sum(unfilled_hours) / sum(running_hours) AS unfilled_share,
    format('{} of {} running hours are unfilled', sum(unfilled_hours), sum(running_hours))
    || coalesce(
        ' (no monitor of this on stack '
        || string_agg(stack_id, ', ' ORDER BY stack_id) FILTER (share IS NULL AND running_hours > 0)
        || ')',
        ''
    ) AS unfilled_note
FROM stack_shares
GROUP BY year, enterprise_id, unit_id, process, pollutant
