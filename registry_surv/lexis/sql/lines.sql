-- One row: a year on a Lexis line. It starts at `key`, and meets a birthday and a New Year in one order or the other, so
-- its rate rises twice. A year later the line is at the next key of the same diagonal. So the `before` columns, which
-- are running sums along the diagonals, give its hazard over any number of years.
WITH summed AS (
    SELECT *, sum(rate) OVER (PARTITION BY key // {keys_a_population}, key % ({keys_a_year} + 1) ORDER BY key) - rate AS before
    -- The split refuses a missing rate that any figure would rest on.
    FROM (SELECT key, isnan(rate) AS missing, CASE WHEN missing THEN 0 ELSE rates.rate END AS rate FROM rates)
)
SELECT (2 * first.key + birthday_first)::INT AS line, first.missing,
    first.rate AS rate, second.rate - first.rate AS first_rise, third.rate - second.rate AS second_rise,
    first.before AS rate_before, second.before - first.before AS first_rise_before,
    first.before + first.rate - second.before AS second_rise_before
FROM summed first CROSS JOIN range(2) r(birthday_first)
JOIN summed second ON second.key = first.key + CASE birthday_first WHEN 1 THEN 1 ELSE {keys_a_year} END
JOIN summed third ON third.key = first.key + {keys_a_year} + 1
