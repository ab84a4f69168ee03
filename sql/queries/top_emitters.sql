-- One row is one of the twenty enterprises that emit most of a year's SO2, NOx, dust or PM2.5.
SELECT
    year,
    pollutant,
    row_number() OVER (PARTITION BY year, pollutant ORDER BY emitted DESC, enterprise_id) AS rank,
    enterprise_id,
    enterprise_name,
    emitted,
    emitted / nullif(sum(emitted) OVER (PARTITION BY year, pollutant), 0) AS share_of_total,
    measured_share,
    gap_count
FROM inventory_enterprise
WHERE pollutant IN ('so2', 'nox', 'pm', 'pm2_5') AND emitted IS NOT NULL
QUALIFY rank <= 20
ORDER BY year, pollutant, rank
