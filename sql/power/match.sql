-- One row is a case (an indicator of a kind of unit) with the handbook's generation and
-- efficiency rows that fit it best. `borrowed` and `efficiency_borrowed` say that the handbook
-- does not print this very case. An input that is blank fits any row; `by_size`, `by_rank` and
-- `by_volatiles` say that the row needed it.
WITH numbered AS (
    SELECT row_number() OVER () AS case_number, cases.*, pollutants.medium, volatile_bands.above_pct
    FROM cases
    JOIN pollutants USING (pollutant)
    LEFT JOIN volatile_bands USING (volatile_band)
),

-- A printed cell may name several fuels and boilers.
cells AS (
    SELECT coefficients.*, volatile_bands.above_pct, fuel.name AS fuel, boiler.name AS boiler
    FROM coefficients
    LEFT JOIN volatile_bands USING (volatile_band),
        unnest(string_split(fuels, ';')) AS fuel (name),
        unnest(string_split(boilers, ';')) AS boiler (name)
),

-- Rows for another fuel or boiler are never candidates. Size classes are half-open.
candidates AS (
    SELECT
        c.case_number,
        c.technique,
        c.family,
        g.coefficient_id,
        g.status,
        g.mw_from,
        coalesce(c.size_mw < g.mw_from OR c.size_mw >= g.mw_below, false) AS other_size,
        greatest(g.mw_from - c.size_mw, c.size_mw - g.mw_below, 0) AS mw_distance,
        abs(coalesce(g.above_pct, 0) - coalesce(c.above_pct, 0))
            * coalesce(g.volatile_band <> c.volatile_band, false)::INTEGER AS band_distance,
        coalesce(g.coal_rank <> c.rank, false)::INTEGER
            + coalesce(g.in_furnace_desulf <> c.in_furnace_desulf, false)::INTEGER
            + coalesce(g.sncr <> c.sncr, false)::INTEGER AS sibling_distance,
        band_distance + sibling_distance > 0 AS other_conditions,
        other_size OR other_conditions AS borrowed,
        -- An FGD's efficiency must not be applied to a figure that already allows for one.
        coalesce(g.caveat = 'looks_emitted' AND c.technique <> 'none', false) AS removed_twice
    FROM numbered AS c
    JOIN cells AS g
        ON g.pollutant = c.pollutant
        AND g.fuel = c.handbook_fuel
        AND g.boiler = c.boiler
        AND g.fgd IS NOT DISTINCT FROM c.fgd
),

passed_over AS (
    SELECT
        case_number,
        min(coefficient_id) FILTER (status = 'lost') AS lost_id,
        bool_or(removed_twice) AS skipped_emitted_row
    FROM candidates
    WHERE NOT borrowed
    GROUP BY case_number
),

-- The nearest size class with the same conditions, the larger on a tie; then other conditions.
generation AS (
    SELECT DISTINCT ON (case_number) case_number, coefficient_id, borrowed
    FROM candidates
    WHERE status <> 'lost' AND NOT removed_twice
    ORDER BY
        case_number, sibling_distance, band_distance, other_size, mw_distance, mw_from DESC,
        coefficient_id
),

-- The same, but the technique's other grade comes before other conditions. A water row marked
-- "/" (`other`) stands for any treatment that the row does not name.
efficiency AS (
    SELECT DISTINCT ON (case_number)
        case_number,
        e.efficiency_id,
        borrowed OR e.technique NOT IN (c.technique, 'other') AS borrowed
    FROM candidates AS c
    JOIN efficiencies AS e USING (coefficient_id)
    LEFT JOIN techniques AS t ON t.technique = e.technique
    WHERE t.family = c.family OR e.technique = 'other'
    ORDER BY
        case_number, sibling_distance, band_distance, e.technique <> c.technique, other_size,
        mw_distance, mw_from DESC, e.efficiency_id
)

SELECT
    c.* EXCLUDE (case_number, above_pct),
    g.coefficient_id,
    g.c0,
    g.c_ash,
    g.c_s,
    g.c_s2,
    g.unit AS coefficient_unit,
    measures.in_base_units,
    g.status,
    g.caveat,
    g.misprint,
    g.mw_from IS NOT NULL AS by_size,
    g.coal_rank IS NOT NULL AS by_rank,
    g.volatile_band IS NOT NULL AS by_volatiles,
    generation.borrowed,
    passed_over.lost_id,
    passed_over.skipped_emitted_row,
    e.efficiency_id,
    e.c0 AS e0,
    e.c_ash AS e_ash,
    e.c_s AS e_s,
    e.status AS efficiency_status,
    e.misprint AS efficiency_misprint,
    efficiency.borrowed AS efficiency_borrowed,
    dust.ash_min_pct,
    dust.ash_max_pct,
    coalesce(dust.sulfur_min_pct, so2.sulfur_min_pct) AS sulfur_min_pct,
    coalesce(dust.sulfur_max_pct, so2.sulfur_max_pct) AS sulfur_max_pct
FROM numbered AS c
LEFT JOIN passed_over USING (case_number)
LEFT JOIN generation USING (case_number)
LEFT JOIN efficiency USING (case_number)
LEFT JOIN coefficients AS g ON g.coefficient_id = generation.coefficient_id
LEFT JOIN efficiencies AS e ON e.efficiency_id = efficiency.efficiency_id
LEFT JOIN measures ON measures.unit = split_part(g.unit, '/', 1)
LEFT JOIN dust_clamps AS dust ON c.pollutant = 'pm' AND dust.fuel = c.handbook_fuel
LEFT JOIN so2_clamps AS so2 ON c.pollutant = 'so2' AND so2.family = c.family
