-- One row is a stack and pollutant with hours above its limit. This is screening, not a legal finding.
SELECT
    year, enterprise_id, stack_id, pollutant, standard, status, limit_mg_m3, max_mg_m3,
    exceedance_hours,
    exceedance_hours / judged_hours AS share_of_hours
FROM compliance
WHERE exceedance_hours > 0
ORDER BY year, exceedance_hours DESC, enterprise_id, stack_id, pollutant
