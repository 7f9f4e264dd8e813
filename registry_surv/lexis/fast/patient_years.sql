-- One row: a patient in one year of follow-up. The population's rate starts at `rate`, and rises at the two turns, which
-- are their birthday and New Year. `hazard` is the population's hazard from diagnosis to the year's start.
SELECT p.*, rate, first_rise, second_rise,
    before + (1 - first_turn) * first_rise_before + (1 - second_turn) * second_rise_before - origin AS hazard
FROM (
    SELECT *, unnest({years})::SMALLINT AS year
    FROM (
        SELECT f.*, least(birthday, new_year) AS first_turn, greatest(birthday, new_year) AS second_turn, line,
            before + (1 - first_turn) * first_rise_before + (1 - second_turn) * second_rise_before AS origin,
            {last_year} - {year_of_key} + new_year AS carried_from, first + (enters > 0)::SMALLINT AS first_inner
        FROM followed f JOIN lines ON line = 2 * key + (birthday < new_year)::INT
    )
) p JOIN lines ON lines.line = p.line + 2 * ({key_of_a_year} + 1) * year
