-- One row is as in `unmeasured`, with particles made to follow what counts: PM10 and PM2.5 follow
-- the dust, and BC and OC keep their share of PM2.5.
FROM unmeasured
ANTI JOIN carbon_particles USING (enterprise_id, unit_id, process, pollutant)
WHERE pollutant NOT IN ('pm10', 'pm2_5')

UNION ALL BY NAME

FROM fine_particles

UNION ALL BY NAME

FROM carbon_particles
