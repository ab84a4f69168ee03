-- One row is a row of the cleaned survey.
SELECT
    file,
    row,
    count(*) OVER (
        PARTITION BY year, enterprise_id, unit_id, fuel, coal_rank, source_type, factor_id, pollutant,
            product, process_type
    ) AS copies,
    year IS NOT NULL AND enterprise_id IS NOT NULL AND unit_id IS NOT NULL
        AND province_code IS NOT NULL AND sector IS NOT NULL AS is_placed,
    least(fuel_amount, capacity_mw, steam_tph, operating_hours, ash_pct, sulfur_pct, volatile_pct)
        AS least_amount,
    greatest(ash_pct, sulfur_pct, volatile_pct, so2_removal_pct, nox_removal_pct, pm_removal_pct)
        AS greatest_pct,
    CASE WHEN fuel IN ('coal', 'gangue', 'oil_shale') AND fuel_amount > 0 THEN least(
        -- Each as a multiple of the least that such a fuel plausibly has.
        sulfur_pct / 0.05, ash_pct / 1, volatile_pct / 1
    ) END AS least_content,
    sulfur_pct,
    ash_pct,
    volatile_pct,
    least(
        nullif(so2_removal_pct, 0), nullif(nox_removal_pct, 0), nullif(pm_removal_pct, 0),
        nullif(removal_pct, 0)
    ) AS least_removal_pct,
    least(nullif(so2_control_hours, 0), nullif(nox_control_hours, 0), nullif(pm_control_hours, 0))
        AS least_control_hours,
    operating_hours,
    least_control_hours / nullif(operating_hours, 0) AS least_running_rate,
    greatest_size,
    tonnes_a_day
FROM survey
LEFT JOIN daily_capacities USING (file, row)
ORDER BY file, row
