-- One row is a figure that counts although the standard does not print its case.
SELECT year, province_code, enterprise_id, unit_id, pollutant, generated, emitted, unit, match, note
FROM emissions
WHERE match <> 'exact'
ORDER BY year, enterprise_id, unit_id, pollutant
