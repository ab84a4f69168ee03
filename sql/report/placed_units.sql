-- One row is a unit and its place, which is a path: province/city/county.
SELECT *, concat_ws('/', province_code, 'unknown', 'unknown') AS place
FROM units
