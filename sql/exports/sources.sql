-- One row is a source and an air pollutant: where it is, its stack, and its tonnes in each month.
WITH figures AS (
    SELECT
        year, province_code, sector, enterprise_id, unit_id, process, pollutant,
        sum(emitted ORDER BY method) AS emitted
    FROM emissions
    SEMI JOIN (FROM pollutants WHERE medium = 'air') USING (pollutant)
    GROUP BY ALL
),

shares AS (
    SELECT
        province_code, sector, enterprise_id, unit_id, process, pollutant,
        list(month_share ORDER BY month) AS shares
    FROM monthly_shares
    GROUP BY ALL
),

surveyed AS (
    SELECT
        enterprise_id,
        unit_id,
        min(region_code) AS region_code,
        min(split_part(stack_id, ';', 1)) AS named_stack,
        max(stack_height_m) AS stack_height_m,
        arg_max(fuel, (coalesce(fuel_amount * screening_gj_per_unit, 0), fuel)) AS fuel,
        min(boiler) AS boiler,
        min(kiln) AS kiln
    FROM survey
    LEFT JOIN fuels USING (fuel)
    GROUP BY ALL
),

-- A unit with several stacks is placed at the first that it names, or that is measured.
sources AS (
    SELECT
        * EXCLUDE (year, province_code, sector, process),
        process AS stack_process,
        coalesce(named_stack, measured_stack) AS stack_id
    FROM units
    LEFT JOIN surveyed USING (enterprise_id, unit_id)
    LEFT JOIN (
        SELECT enterprise_id, unit_id, min(stack_id) AS measured_stack
        FROM stack_shares
        SEMI JOIN (FROM pollutants WHERE medium = 'air') USING (pollutant)
        GROUP BY ALL
    ) USING (enterprise_id, unit_id)
)

SELECT
    figures.*,
    enterprise_name, region_code, source_type, fuel, boiler, kiln,
    figures.process = stack_process AS is_ducted_to_stack,
    sources.stack_id,
    if(sources.longitude IS NULL OR sources.latitude IS NULL, stacks.longitude, sources.longitude)
        AS longitude,
    if(sources.longitude IS NULL OR sources.latitude IS NULL, stacks.latitude, sources.latitude)
        AS latitude,
    coalesce(height_m, stack_height_m) AS height_m,
    diameter_m,
    exit_temp_c,
    design_flow_nm3_h,
    list_transform(
        coalesce(
            own.shares,
            shared.shares,
            list_transform(range(1, 13), lambda month:
                day(last_day(make_date(figures.year, month, 1)))
                / dayofyear(make_date(figures.year, 12, 31)))
        ),
        lambda share: share * emitted
    ) AS months
FROM figures
JOIN sources USING (enterprise_id, unit_id)
LEFT JOIN stacks USING (enterprise_id, stack_id)
LEFT JOIN (SELECT * EXCLUDE (province_code, sector) FROM shares) AS own
    USING (enterprise_id, unit_id, process, pollutant)
LEFT JOIN (SELECT province_code, sector, pollutant, shares FROM shares WHERE enterprise_id IS NULL) AS shared
    USING (province_code, sector, pollutant)
ORDER BY enterprise_id, unit_id, process, pollutant
