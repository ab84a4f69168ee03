-- One row is a stack's twelve shares of a year's figure, `emitted`, for a unit that has monitors.
-- The rest, whose enterprise_id is null, go by their province and sector.
WITH figures AS (
    SELECT
        year, province_code, sector, enterprise_id, unit_id, process, pollutant,
        steady_sum(emitted) AS emitted
    FROM emissions
    SEMI JOIN stack_shares USING (enterprise_id, unit_id)
    WHERE emitted IS NOT NULL
    GROUP BY ALL
),

calendar AS (
    SELECT
        month,
        make_date(year(period_end), month, 1) AS first_day,
        least(last_day(first_day), period_end) AS final_day,
        greatest(1 + final_day - first_day, 0) / dayofyear(period_end) AS by_days
    FROM run_settings, range(1, 13) AS months (month)
),

running AS (
    SELECT
        enterprise_id, stack_id, month,
        min(valid_hours + substituted_hours + unfilled_hours)::DOUBLE AS running_hours
    FROM cems_stack_months
    GROUP BY ALL
),

stacks_of_monitored_units AS (
    SELECT DISTINCT enterprise_id, unit_id, process, stack_id
    FROM stack_shares
    SEMI JOIN (FROM pollutants WHERE medium = 'air') USING (pollutant)
    QUALIFY bool_or(monitored) OVER (PARTITION BY enterprise_id, unit_id)
),

-- A stack with no monitor runs while it is in service or, with no dates, when the unit's others do.
stack_hours AS (
    SELECT
        enterprise_id, unit_id, process, stack_id, month, by_days,
        CASE
            WHEN by_days = 0 THEN 0
            WHEN running_hours IS NOT NULL THEN running_hours
            WHEN coalesce(in_service_from, in_service_to) IS NULL THEN most_hours
            ELSE 24 * greatest(1 + least(in_service_to, final_day) - greatest(in_service_from, first_day), 0)
        END AS hours
    FROM stacks_of_monitored_units
    CROSS JOIN calendar
    LEFT JOIN running USING (enterprise_id, stack_id, month)
    LEFT JOIN (
        SELECT enterprise_id, unit_id, month, max(running_hours) AS most_hours
        FROM stacks_of_monitored_units
        JOIN running USING (enterprise_id, stack_id)
        GROUP BY ALL
    ) USING (enterprise_id, unit_id, month)
    LEFT JOIN (SELECT enterprise_id, stack_id, in_service_from, in_service_to FROM stacks_by_year)
        USING (enterprise_id, stack_id)
),

hours AS (
    SELECT
        enterprise_id, unit_id, process, stack_id,
        list_sort(list({month: month, hours: hours::DOUBLE, by_days: by_days})) AS months,
        sum(hours) AS all_hours
    FROM stack_hours
    GROUP BY ALL
),

monitors AS (
    SELECT
        enterprise_id, stack_id, pollutant,
        list_sort(list({month: month, mass: measured_t + substituted_t, unfilled: unfilled_hours})) AS own,
        sum(unfilled_hours)::DOUBLE AS all_unfilled
    FROM cems_stack_months
    GROUP BY ALL
),

-- What was not monitored of a stack's mass lies in its unfilled hours: all, if it has no monitor.
own AS MATERIALIZED (
    SELECT
        enterprise_id, unit_id, process, pollutant, stack_id,
        if(emitted - cems_t IS NULL, NULL, [
            cems_t * coalesce(own[m.month].mass / nullif(all_mass, 0), 0)
            + (emitted - cems_t) * coalesce(
                own[m.month].unfilled / nullif(all_unfilled, 0), m.hours / nullif(all_hours, 0), m.by_days
            )
            FOR m IN months
        ]) AS weights
    FROM stack_emissions
    JOIN hours USING (enterprise_id, unit_id, process, stack_id)
    LEFT JOIN (SELECT *, list_sum([m.mass FOR m IN own]) AS all_mass FROM monitors)
        USING (enterprise_id, stack_id, pollutant)
),

-- A unit's other pollutants follow its stacks' hours; its fine particles, its dust.
alongside AS (
    SELECT enterprise_id, unit_id, process, pollutant, stack_id, coalesce(weights, by_hours) AS weights
    FROM figures
    ANTI JOIN own USING (enterprise_id, unit_id, process, pollutant)
    JOIN (SELECT * EXCLUDE (months), [m.hours FOR m IN months] AS by_hours FROM hours)
        USING (enterprise_id, unit_id, process)
    LEFT JOIN (SELECT * REPLACE (unnest(['pm10', 'pm2_5']) AS pollutant) FROM own WHERE pollutant = 'pm')
        USING (enterprise_id, unit_id, process, pollutant, stack_id)
),

weights AS MATERIALIZED (
    SELECT *, list_sum(weights) AS of_stack FROM (FROM own UNION ALL BY NAME FROM alongside)
),

of_units AS MATERIALIZED (
    SELECT * EXCLUDE (weights, of_stack, whole), [weight / whole FOR weight IN weights] AS shares
    FROM weights
    JOIN (
        SELECT enterprise_id, unit_id, process, pollutant, steady_sum(of_stack) AS whole
        FROM weights
        GROUP BY ALL
    ) USING (enterprise_id, unit_id, process, pollutant)
    JOIN figures USING (enterprise_id, unit_id, process, pollutant)
    WHERE isfinite(of_stack / whole)
),

-- A figure with a gap in it has no true shape to lend.
of_groups AS (
    SELECT province_code, sector, pollutant, month, steady_sum(emitted * share) AS weight
    FROM (
        SELECT province_code, sector, pollutant, emitted, unnest(range(1, 13)) AS month, unnest(shares) AS share
        FROM of_units
        ANTI JOIN gaps USING (enterprise_id, unit_id, process, pollutant)
    )
    GROUP BY province_code, sector, pollutant, month
    QUALIFY sum(weight) OVER (PARTITION BY province_code, sector, pollutant) > 0
),

of_the_rest AS (
    SELECT
        year, province_code, sector, pollutant, month,
        if(weight IS NULL, 'calendar', 'monitored_profile') AS profile,
        coalesce(
            weight / sum(weight ORDER BY month) OVER (PARTITION BY province_code, sector, pollutant),
            by_days
        ) AS share
    FROM (SELECT year, province_code, sector, pollutant FROM inventory_province_sector WHERE emitted IS NOT NULL)
    CROSS JOIN calendar
    LEFT JOIN of_groups USING (province_code, sector, pollutant, month)
)

SELECT *, 'own_hours' AS profile FROM of_units

UNION ALL BY NAME

SELECT * EXCLUDE (month, share), list(share ORDER BY month) AS shares FROM of_the_rest GROUP BY ALL
