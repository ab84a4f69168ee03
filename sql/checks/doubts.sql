-- One row is a national total that is built in this run, with the share of it that is in doubt.
-- A total that is all gaps is wholly in doubt, if any of it is.
SELECT
    pollutant,
    sum(emitted ORDER BY province_code) AS emitted,
    sum(doubt_t ORDER BY province_code) AS doubt_t,
    100 * coalesce(sum(doubt_t) / nullif(sum(emitted), 0), sign(sum(doubt_t))) AS doubt_pct
FROM inventory_province
GROUP BY pollutant
ORDER BY pollutant
