-- One row is a province of the year's survey. `left_out` names it if the release will not have it.
SELECT province_code, if(is_built, NULL, province_code) AS left_out
FROM surveyed_provinces
ORDER BY province_code
