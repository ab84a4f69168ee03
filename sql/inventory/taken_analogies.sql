-- One row is an analogy that takes the place of a calculated figure. It ranks below a ledger and a
-- whole material balance, and above the coefficient.
SELECT
    year, enterprise_id, unit_id, process, pollutant,
    a.unit, a.method, a.emitted, a.match, a.note,
    true AS has_figure,
    true AS is_complete,
    best.whole_generated,
    coalesce(a.generated, if(best.whole_generated >= a.emitted, best.whole_generated, NULL))
        AS generated
FROM analogies AS a
LEFT JOIN best_calculated AS best USING (year, enterprise_id, unit_id, process, pollutant)
WHERE a.match <> 'gap' AND (best.method IN ('ledger', 'material_balance') AND best.is_complete) IS NOT true
