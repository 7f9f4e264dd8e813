-- One row: a year of a Lexis line, which starts at `key` and meets either its birthday or its New Year first. So it has
-- three rates in turn. Next year the line is at the next key of the same diagonal, and so running sums along the
-- diagonals give its hazard over any number of years. A missing rate is 0 here: the split has refused any that counts.
WITH known AS (
    SELECT key, CASE WHEN isnan(rate) THEN 0 ELSE rate END AS rate FROM rates
), summed AS (
    SELECT *, sum(rate) OVER (PARTITION BY key % ({key_of_a_year} + 1), {population_of_key} ORDER BY key) - rate AS before
    FROM known
)
SELECT (2 * here.key + birthday_first)::INT AS line,
    here.rate AS rate, between_turns.rate - here.rate AS first_rise, next_year.rate - between_turns.rate AS second_rise,
    here.before AS before, between_turns.before - here.before AS first_rise_before,
    here.before + here.rate - between_turns.before AS second_rise_before
FROM summed here CROSS JOIN range(2) r(birthday_first)
JOIN summed between_turns ON between_turns.key = here.key + CASE birthday_first WHEN 1 THEN 1 ELSE {key_of_a_year} END
JOIN summed next_year ON next_year.key = here.key + {key_of_a_year} + 1
