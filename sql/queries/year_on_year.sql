-- One row is a province's total, beside that of the year before if the warehouse has it.
-- In the year that provinces merge, a province is compared with all those that it is made of.
WITH before AS (
    SELECT
        year + 1 AS year,
        if(totals.year + 1 = provinces_merged_in, successor_code, province_code) AS province_code,
        pollutant,
        sum(emitted) AS emitted,
        sum(gap_count) AS gap_count
    FROM inventory_province AS totals
    LEFT JOIN (FROM provinces JOIN countries USING (country)) USING (province_code)
    GROUP BY 1, 2, 3
)

SELECT
    year,
    province_code,
    pollutant,
    this.emitted,
    before.emitted AS year_before,
    -- A part of a year is not compared with a whole one: `stackledger diff` does that.
    if(strftime(period_end, '%m-%d') < '12-31', NULL, this.emitted - before.emitted) AS change,
    100 * change / nullif(before.emitted, 0) AS change_pct,
    this.gap_count,
    before.gap_count AS gap_count_before
FROM inventory_province AS this
LEFT JOIN before USING (year, province_code, pollutant)
WHERE coalesce(this.emitted, before.emitted) IS NOT NULL
ORDER BY year, pollutant, province_code
