-- One row is a row of `month_shapes` that has something to spread, with the tonnes that it spreads.
FROM month_shapes WHERE enterprise_id IS NOT NULL

UNION ALL BY NAME

FROM unplaced
JOIN (SELECT * EXCLUDE (emitted) FROM month_shapes WHERE enterprise_id IS NULL)
    USING (province_code, sector, pollutant)
