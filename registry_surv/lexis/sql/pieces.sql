-- One row: a stretch [t0, t1) of a patient's path across the Lexis diagram, with one population rate and one
-- interval width. `hazard` is the population hazard summed up to t0. A patient has about two rows a year, however
-- narrow the intervals, and the walk goes on to the end of the last interval that the patient is in.
SELECT patient, population, age, year, until, t0, least(next_look_up(t0, turn), until) AS t1, rate, 0::DOUBLE AS hazard
FROM (
    SELECT *, attained(age, t0) AS attained_age, attained(year, t0) AS attained_year,
        next_turn(attained_age - age, attained_year - year) AS turn
    FROM (SELECT *, start_of({walk_from}) AS t0, start_of(least(last + 1, {intervals})) AS until FROM followed)
)
JOIN {rate_grid} ON key = rate_key(population, attained_age, attained_year)
UNION ALL
SELECT patient, population, age, year, until, t0, least(next_look_up(t0, turn), until) AS t1, rate, hazard
FROM (
    SELECT patient, population, age, year, until, p.t1 AS t0, p.hazard + p.rate * (p.t1 - p.t0) AS hazard,
        attained(age, p.t1) AS attained_age, attained(year, p.t1) AS attained_year,
        next_turn(attained_age - age, attained_year - year) AS turn
    FROM pieces p
    WHERE p.t1 < until - {tolerance}
)
JOIN {rate_grid} ON key = rate_key(population, attained_age, attained_year)
