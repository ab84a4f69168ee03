-- One row is a stack's and month's share of a year's figure, for a unit that has monitors. The
-- rest, whose enterprise_id is null, go by their province and sector.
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
            WHEN coalesce(in_service_from, in_service_to) IS NULL
                THEN max(running_hours) OVER (PARTITION BY enterprise_id, unit_id, month)
            ELSE 24 * greatest(1 + least(in_service_to, final_day) - greatest(in_service_from, first_day), 0)
        END AS hours
    FROM stacks_of_monitored_units
    CROSS JOIN calendar
    LEFT JOIN running USING (enterprise_id, stack_id, month)
    LEFT JOIN (SELECT enterprise_id, stack_id, in_service_from, in_service_to FROM stacks_by_year)
        USING (enterprise_id, stack_id)
),

-- What was not monitored of a stack's mass lies in its unfilled hours: all, if it has no monitor.
own AS (
    SELECT
        enterprise_id, unit_id, process, pollutant, stack_id, month,
        cems_t * coalesce(mass / nullif(sum(mass ORDER BY month) OVER leg, 0), 0)
        + (emitted - cems_t) * coalesce(
            unfilled_hours / nullif(sum(unfilled_hours) OVER leg, 0),
            hours / nullif(sum(hours) OVER leg, 0),
            by_days
        ) AS weight
    FROM stack_emissions
    JOIN stack_hours USING (enterprise_id, unit_id, process, stack_id)
    LEFT JOIN (SELECT *, measured_t + substituted_t AS mass FROM cems_stack_months)
        USING (enterprise_id, stack_id, pollutant, month)
    WINDOW leg AS (PARTITION BY enterprise_id, unit_id, process, pollutant, stack_id)
),

-- A unit's other pollutants follow its stacks' hours; its fine particles, its dust.
alongside AS (
    SELECT enterprise_id, unit_id, process, pollutant, stack_id, month, coalesce(weight, hours) AS weight
    FROM figures
    ANTI JOIN own USING (enterprise_id, unit_id, process, pollutant)
    JOIN stack_hours USING (enterprise_id, unit_id, process)
    LEFT JOIN (SELECT * REPLACE (unnest(['pm10', 'pm2_5']) AS pollutant) FROM own WHERE pollutant = 'pm')
        USING (enterprise_id, unit_id, process, pollutant, stack_id, month)
),

weights AS (
    FROM own UNION ALL BY NAME FROM alongside
),

of_units AS (
    SELECT * EXCLUDE (weight, whole), weight / whole AS month_share
    FROM weights
    JOIN (
        SELECT enterprise_id, unit_id, process, pollutant, steady_sum(weight) AS whole
        FROM weights
        GROUP BY ALL
    ) USING (enterprise_id, unit_id, process, pollutant)
    JOIN figures USING (enterprise_id, unit_id, process, pollutant)
    WHERE isfinite(month_share)
),

-- A figure with a gap in it has no true shape to lend.
of_groups AS (
    SELECT
        province_code, sector, pollutant, month,
        steady_sum(emitted * month_share) AS weight
    FROM of_units
    ANTI JOIN gaps USING (enterprise_id, unit_id, process, pollutant)
    GROUP BY province_code, sector, pollutant, month
    QUALIFY sum(weight) OVER (PARTITION BY province_code, sector, pollutant) > 0
)

SELECT * EXCLUDE (emitted), 'own_hours' AS profile FROM of_units

UNION ALL BY NAME

SELECT
    year, province_code, sector, pollutant, month,
    if(weight IS NULL, 'calendar', 'monitored_profile') AS profile,
    coalesce(
        weight / sum(weight ORDER BY month) OVER (PARTITION BY province_code, sector, pollutant),
        by_days
    ) AS month_share
FROM (SELECT year, province_code, sector, pollutant FROM inventory_province_sector WHERE emitted IS NOT NULL)
CROSS JOIN calendar
LEFT JOIN of_groups USING (province_code, sector, pollutant, month)
