-- One row is a province's total, beside that of the year before if the warehouse has it.
SELECT
    this.year,
    province_code,
    pollutant,
    this.emitted,
    before.emitted AS year_before,
    this.emitted - before.emitted AS change,
    100 * change / nullif(before.emitted, 0) AS change_pct,
    this.gap_count,
    before.gap_count AS gap_count_before
FROM inventory_province AS this
LEFT JOIN (SELECT * REPLACE (year + 1 AS year) FROM inventory_province) AS before
    USING (year, province_code, pollutant)
WHERE this.emitted IS NOT NULL
ORDER BY this.year, pollutant, province_code
