-- One row is a removal efficiency, evaluated at the top of its clamp range, where it is highest.
SELECT
    efficiency_id,
    g.coefficient_id IS NOT NULL
        AND (t.technique IS NOT NULL OR e.technique IN ('reuse', 'other')) AS is_linked,
    e.c0
        + CASE WHEN e.c_ash = 0 THEN 0 ELSE e.c_ash * dust.ash_max_pct END
        + CASE WHEN e.c_s = 0 THEN 0
            ELSE e.c_s * coalesce(so2.sulfur_max_pct, dust.sulfur_max_pct)
        END AS highest_pct
FROM efficiencies AS e
LEFT JOIN coefficients AS g USING (coefficient_id)
LEFT JOIN techniques AS t ON t.technique = e.technique
LEFT JOIN dust_clamps AS dust ON g.pollutant = 'pm' AND dust.fuel = split_part(g.fuels, ';', 1)
LEFT JOIN so2_clamps AS so2 ON so2.family = t.family
ORDER BY efficiency_id
