-- One row is a generation coefficient, with another row (if any) that claims one of its cases.
SELECT
    a.coefficient_id,
    CASE WHEN a.status = 'lost' THEN 0 ELSE a.c0 + a.c_ash + a.c_s + a.c_s2 END AS sum_of_terms,
    least(a.c0, a.c_ash, a.c_s, a.c_s2) AS least_term,
    coalesce(u.base_unit = p.unit AND f.base_unit = split_part(a.unit, '/', 2), false) AS unit_fits,
    (
        SELECT min(b.coefficient_id)
        FROM coefficients AS b
        WHERE b.coefficient_id <> a.coefficient_id
            AND b.pollutant = a.pollutant
            AND b.fgd IS NOT DISTINCT FROM a.fgd
            AND list_has_any(string_split(a.fuels, ';'), string_split(b.fuels, ';'))
            AND list_has_any(string_split(a.boilers, ';'), string_split(b.boilers, ';'))
            AND coalesce(a.mw_from < b.mw_below, true)
            AND coalesce(b.mw_from < a.mw_below, true)
            AND coalesce(a.coal_rank = b.coal_rank, true)
            AND coalesce(a.volatile_band = b.volatile_band, true)
            AND coalesce(a.in_furnace_desulf = b.in_furnace_desulf, true)
            AND coalesce(a.sncr = b.sncr, true)
    ) AS overlaps_with
FROM coefficients AS a
LEFT JOIN pollutants AS p USING (pollutant)
LEFT JOIN measures AS u ON u.unit = split_part(a.unit, '/', 1)
LEFT JOIN fuels AS f ON f.fuel = split_part(a.fuels, ';', 1)
ORDER BY a.coefficient_id
