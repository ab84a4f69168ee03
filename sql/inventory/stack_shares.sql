-- One row is a stack of a unit, for a pollutant that at least one of the unit's stacks monitors.
-- `share` is the unit's part of the stack's mass: the shares of a monitored stack add up to one.
WITH monitored AS (
    SELECT DISTINCT year, enterprise_id, unit_id, pollutant
    FROM stack_links
    JOIN cems_stack_years USING (year, enterprise_id, stack_id)
),

burned AS (
    SELECT
        year,
        enterprise_id,
        unit_id,
        min(fuel_unit) AS fuel_unit,
        CASE WHEN count(fuel_amount) = count(*) AND count(DISTINCT fuel_unit) = 1
            THEN sum(fuel_amount)
        END AS fuel_amount
    FROM survey
    GROUP BY year, enterprise_id, unit_id
),

legs AS (
    SELECT
        year,
        enterprise_id,
        unit_id,
        process,
        stack_id,
        pollutant,
        link,
        fuel_unit,
        fuel_amount,
        CASE WHEN is_complete THEN emitted END AS estimate,
        coalesce(valid_hours > 0, false) AS is_monitored,
        valid_hours + substituted_hours + unfilled_hours AS own_running_hours,
        unfilled_hours AS own_unfilled_hours
    FROM monitored
    JOIN stack_links USING (year, enterprise_id, unit_id)
    JOIN units USING (year, enterprise_id, unit_id)
    LEFT JOIN stack_pollutants USING (year, enterprise_id, stack_id, pollutant)
    LEFT JOIN best_calculated USING (year, enterprise_id, unit_id, process, pollutant)
    LEFT JOIN burned USING (year, enterprise_id, unit_id)
),

-- A basis serves only if every unit on the stack has it. Tonnes and cubic metres do not compare.
weighed AS (
    SELECT
        *,
        CASE
            WHEN NOT is_monitored THEN NULL
            WHEN count(*) OVER stack = 1 THEN 'only_unit'
            WHEN count(estimate) OVER stack = count(*) OVER stack AND sum(estimate) OVER stack > 0
                THEN 'estimate'
            WHEN count(fuel_amount) OVER stack = count(*) OVER stack
                AND sum(fuel_amount) OVER stack > 0
                AND min(fuel_unit) OVER stack = max(fuel_unit) OVER stack
                THEN 'fuel'
            ELSE 'equal'
        END AS share_basis,
        CASE share_basis WHEN 'estimate' THEN estimate WHEN 'fuel' THEN fuel_amount ELSE 1 END AS weight,
        -- A stack with no rows at all is taken to run as long as the unit's busiest.
        coalesce(
            own_running_hours,
            max(own_running_hours) OVER (PARTITION BY enterprise_id, unit_id, pollutant)
        ) AS running_hours
    FROM legs
    WINDOW stack AS (PARTITION BY enterprise_id, stack_id, pollutant)
)

SELECT
    *,
    CASE WHEN is_monitored
        THEN weight / sum(weight) OVER (PARTITION BY enterprise_id, stack_id, pollutant)
    END AS share,
    coalesce(own_unfilled_hours, running_hours) AS unfilled_hours
FROM weighed
