-- One row is a unit, process and pollutant, with the figure for whatever is not measured.
FROM best_calculated
ANTI JOIN taken_analogies USING (enterprise_id, unit_id, process, pollutant)

UNION ALL BY NAME

FROM taken_analogies
