-- One row is a sector's total in a province.
SELECT year, pollutant, province_code, sector, emitted, gap_count, doubt_t
FROM inventory_province_sector
ORDER BY ALL
