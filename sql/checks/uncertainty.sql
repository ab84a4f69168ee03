-- One row is a provincial total, with its interval.
SELECT
    province_code,
    pollutant,
    totals.emitted,
    p2_5,
    p97_5,
    coalesce(0 <= p2_5 AND totals.emitted BETWEEN p2_5 AND p97_5 AND isfinite(p97_5), false) AS is_sound
FROM (FROM inventory_province WHERE emitted IS NOT NULL) AS totals
LEFT JOIN (SELECT key AS province_code, pollutant, p2_5, p97_5 FROM uncertainty WHERE level = 'province')
    USING (province_code, pollutant)
ORDER BY province_code, pollutant
