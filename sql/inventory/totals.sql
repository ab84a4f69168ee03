-- One row is a total of one `level` of the inventory. A total of gaps alone is null, not zero.
-- `generated` is null unless it is known for every figure, since a part would look like the whole.
WITH entries AS (
    SELECT *, 0 AS is_gap FROM emissions
    UNION ALL BY NAME
    SELECT *, 1 AS is_gap FROM gaps
    UNION ALL BY NAME
    FROM open_doubts
),

sources AS (
    SELECT
        year,
        province_code,
        sector,
        enterprise_id,
        coalesce(any_value(city_code), 'unknown') AS city_code,
        coalesce(any_value(county_code), 'unknown') AS county_code,
        pollutant,
        sum(generated ORDER BY generated) AS generated,
        bool_or(is_gap = 0 AND generated IS NULL) AS generated_unknown,
        sum(emitted ORDER BY emitted) AS emitted,
        sum(emitted ORDER BY emitted) FILTER (method = 'cems') AS measured,
        sum(is_gap) AS gap_count,
        sum(doubt_t) AS doubt_t
    FROM entries
    LEFT JOIN (SELECT enterprise_id, unit_id, city_code, county_code FROM units)
        USING (enterprise_id, unit_id)
    GROUP BY year, province_code, sector, enterprise_id, unit_id, process, pollutant
),

totals AS (
    SELECT
        CASE
            WHEN grouping(county_code) = 0 THEN 'county'
            WHEN grouping(city_code) = 0 THEN 'city'
            WHEN grouping(enterprise_id) = 0 THEN 'enterprise'
            WHEN grouping(province_code) = 1 THEN 'sector'
            WHEN grouping(sector) = 1 THEN 'province'
            ELSE 'province_sector'
        END AS level,
        year,
        province_code,
        city_code,
        county_code,
        sector,
        enterprise_id,
        pollutant,
        CASE WHEN NOT bool_or(generated_unknown) THEN sum(generated ORDER BY generated) END
            AS generated,
        sum(emitted ORDER BY emitted) AS emitted,
        coalesce(sum(measured ORDER BY measured), 0)
            / nullif(sum(emitted ORDER BY emitted), 0) AS measured_share,
        sum(gap_count) AS gap_count,
        count(gap_count) AS source_count,
        coalesce(sum(doubt_t ORDER BY doubt_t), 0) AS doubt_t
    FROM sources
    GROUP BY
        year, pollutant,
        GROUPING SETS (
            (province_code), (sector), (province_code, sector), (enterprise_id),
            (province_code, city_code), (province_code, city_code, county_code)
        )
    HAVING source_count > 0
),

names AS (
    SELECT year, enterprise_id, min(enterprise_name) AS enterprise_name FROM units GROUP BY ALL
)

SELECT totals.*, enterprise_name, province_name, pollutants.unit, period_end, provisional
FROM totals
LEFT JOIN (SELECT DISTINCT year, province_code, province_name FROM units) USING (year, province_code)
LEFT JOIN names USING (year, enterprise_id)
LEFT JOIN pollutants USING (pollutant)
CROSS JOIN (SELECT period_end, provisional FROM run_settings)
