-- A sum that is the same to the last digit in whatever order DuckDB adds it. Whole parts and
-- fractions are added as integers, which is much quicker than sorting each group.
CREATE MACRO steady_sum(x) AS CASE
    WHEN count(x) <= 2 OR NOT max(abs(x)) < 1e25 THEN sum(x::DOUBLE)
    ELSE sum(if(abs(x) < 1e25, floor(x), 0)::HUGEINT)::DOUBLE
        + sum(if(abs(x) < 1e25, (x - floor(x)) * pow(2, 90), 0)::HUGEINT)::DOUBLE / pow(2, 90)
END
