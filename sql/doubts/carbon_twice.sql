-- One row is a unit's CO2 from carbon that its works has counted already, or has not burned: gas
-- from a furnace or an oven whose own fuel counts whole, and the coal that leaves an oven as coke.
WITH makers AS (
    SELECT enterprise_id, unit_id, product_key AS product, max(output) AS made_t
    FROM unit_rows
    WHERE product_key IN ('pig_iron', 'coke')
    GROUP BY ALL
),

burned AS (
    SELECT enterprise_id, unit_id, process, fuel, steady_sum(activity) AS amount, steady_sum(emitted) AS tonnes
    FROM calculated
    SEMI JOIN makers USING (enterprise_id)
    WHERE pollutant = 'co2' AND emitted > 0
        AND fuel IN ('coal', 'coke', 'blast_furnace_gas', 'converter_gas', 'coke_oven_gas')
    GROUP BY ALL
),

-- The furnaces and ovens whose solid fuel is so much that it must be their charge.
charged AS (
    SELECT enterprise_id, unit_id, process, product, made_t, steady_sum(amount) AS charge_t, steady_sum(tonnes) AS tonnes
    FROM makers
    JOIN (FROM burned WHERE fuel IN ('coal', 'coke')) USING (enterprise_id, unit_id)
    GROUP BY ALL
    HAVING charge_t > made_t * if(product = 'coke', 1, 0.2)
)

SELECT
    'works_gas' AS reason, enterprise_id, burned.unit_id, burned.process, 'co2' AS pollutant,
    -steady_sum(burned.tonnes) AS change_t,
    [min(source)] AS facts
FROM burned
JOIN (SELECT enterprise_id, product, min(unit_id) AS source FROM charged GROUP BY ALL) USING (enterprise_id)
WHERE if(product = 'coke', fuel = 'coke_oven_gas', fuel IN ('blast_furnace_gas', 'converter_gas'))
GROUP BY enterprise_id, burned.unit_id, burned.process
UNION ALL BY NAME
SELECT
    'coked' AS reason, enterprise_id, unit_id, process, 'co2' AS pollutant,
    -tonnes * made_t / charge_t AS change_t,
    ['number.' || charge_t, 'number.' || made_t] AS facts
FROM charged
WHERE product = 'coke'
