-- One row is a month's share of a year's figure. A unit that has monitors has shares of its own, by
-- process and pollutant. The rest, whose enterprise_id is null, go by their province and sector.
WITH legs AS (
    SELECT
        enterprise_id, unit_id, process, pollutant, month,
        sum(share * (measured_t + substituted_t) ORDER BY stack_id) AS monitored_t,
        sum(months.unfilled_hours)::DOUBLE AS unfilled,
        sum(valid_hours + substituted_hours + months.unfilled_hours)::DOUBLE AS running
    FROM stack_shares
    JOIN cems_stack_months AS months USING (enterprise_id, stack_id, pollutant)
    GROUP BY enterprise_id, unit_id, process, pollutant, month
),

figures AS (
    SELECT
        year, province_code, sector, enterprise_id, unit_id, process, pollutant,
        sum(emitted ORDER BY method) AS emitted,
        coalesce(sum(emitted ORDER BY method) FILTER (method NOT LIKE 'cems%'), 0) AS other_t
    FROM emissions
    WHERE emitted IS NOT NULL
    GROUP BY ALL
),

-- What is not monitored of a monitored pollutant lies in its unfilled hours, or on another stack.
own AS (
    SELECT
        *,
        monitored_t + other_t * coalesce(
            unfilled / nullif(sum(unfilled) OVER figure, 0), running / sum(running) OVER figure
        ) AS weight
    FROM figures
    JOIN legs USING (enterprise_id, unit_id, process, pollutant)
    WINDOW figure AS (PARTITION BY enterprise_id, unit_id, process, pollutant)
),

-- A unit's other pollutants follow its running hours; its fine particles, its dust.
alongside AS (
    SELECT figures.*, month, coalesce(dust.weight, running) AS weight
    FROM figures
    ANTI JOIN legs USING (enterprise_id, unit_id, process, pollutant)
    JOIN (SELECT enterprise_id, unit_id, process, month, min(running) AS running FROM legs GROUP BY ALL)
        USING (enterprise_id, unit_id, process)
    LEFT JOIN (
        SELECT enterprise_id, unit_id, process, month, weight, unnest(['pm10', 'pm2_5']) AS pollutant
        FROM own
        WHERE pollutant = 'pm'
    ) AS dust USING (enterprise_id, unit_id, process, pollutant, month)
),

of_units AS (
    SELECT
        year, province_code, sector, enterprise_id, unit_id, process, pollutant, month, emitted,
        'own_hours' AS profile,
        weight / sum(weight ORDER BY month)
            OVER (PARTITION BY enterprise_id, unit_id, process, pollutant) AS share
    FROM (FROM own UNION ALL BY NAME FROM alongside)
    QUALIFY isfinite(share)
),

-- A figure with a gap in it has no true shape to lend.
of_groups AS (
    SELECT
        province_code, sector, pollutant, month,
        sum(emitted * share ORDER BY enterprise_id, unit_id, process) AS weight
    FROM of_units
    ANTI JOIN gaps USING (enterprise_id, unit_id, process, pollutant)
    GROUP BY province_code, sector, pollutant, month
    QUALIFY sum(weight) OVER (PARTITION BY province_code, sector, pollutant) > 0
)

SELECT * EXCLUDE (emitted, share), share AS month_share FROM of_units

UNION ALL BY NAME

SELECT
    year, province_code, sector, pollutant, month,
    if(weight IS NULL, 'calendar', 'monitored_profile') AS profile,
    coalesce(
        weight / sum(weight ORDER BY month) OVER (PARTITION BY province_code, sector, pollutant),
        day(last_day(make_date(year, month, 1))) / dayofyear(make_date(year, 12, 31))
    ) AS month_share
FROM (SELECT DISTINCT year, province_code, sector, pollutant FROM figures)
CROSS JOIN range(1, 13) AS months (month)
LEFT JOIN of_groups USING (province_code, sector, pollutant, month)
