-- One row is a plant's total of a pollutant, with the sector that emits most of it. `doubt_t`, and
-- the comparison of `whole` with `before`, are of the whole enterprise.
WITH by_sector AS (
    SELECT
        year, enterprise_id, place, pollutant, entries.sector,
        sum(emitted) AS emitted,
        coalesce(sum(emitted) FILTER (method = 'cems'), 0) AS measured,
        count(reason) AS gap_count
    FROM (FROM emissions UNION ALL BY NAME FROM gaps) AS entries
    JOIN (FROM placed_units SEMI JOIN standings USING (year, enterprise_id))
        USING (year, enterprise_id, unit_id)
    WHERE pollutant IN (SELECT pollutant FROM pollutants WHERE medium <> 'solid')
    GROUP BY ALL
),

plants AS (
    SELECT
        year, enterprise_id, place, pollutant,
        arg_max(sector, coalesce(emitted, -1)) AS sector,
        sum(emitted) AS total,
        sum(measured) / nullif(total, 0) AS measured_share,
        sum(gap_count)::BIGINT AS gap_count
    FROM by_sector
    GROUP BY ALL
),

before AS (
    SELECT periods.year, enterprise_id, pollutant, emitted, source_count - gap_count AS sources
    FROM inventory_enterprise AS totals
    JOIN periods ON periods.year = totals.year + 1 AND is_whole
)

SELECT
    plants.*,
    this.doubt_t,
    before.emitted AS before,
    if(sites > 1, this.emitted, NULL) AS whole,
    before.sources <> this.source_count - this.gap_count AS is_unlike
FROM plants
JOIN standings USING (year, enterprise_id)
JOIN inventory_enterprise AS this USING (year, enterprise_id, pollutant)
LEFT JOIN before USING (year, enterprise_id, pollutant)
ORDER BY year, pollutant, enterprise_id, place
