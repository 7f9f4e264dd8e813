-- One row: a patient in an interval. `chosen` has the rows of `followed`, each with the intervals `j` that are wanted.
-- An interval that is wider than a year has a row for each year, and the columns from hazard_before on add up over them.
SELECT patient, cell, weight, j, t_start, t_end,
    j = last AND parts.died AS died,
    j = last AND NOT parts.died AS withdrawn,
    enters > t_start + {tolerance} AS enters_inside,
    t_end - greatest(t_start, enters) AS open_years,
    CASE WHEN j = first AND enters > 0 THEN enters END AS entry_time,
    CASE WHEN j = last THEN leaves END AS exit_time,
    floor(age + t_start + {tolerance})::INT AS attained_age,
    floor(year + t_start + {tolerance})::INT AS attained_year,
    CASE WHEN opens THEN hazard_at_year + hazard_in_year(0, since, {line}) ELSE 0 END AS hazard_before,
    hazard_in_year(since, middle, {line}) AS hazard_to_middle,
    hazard_in_year(since, until, {line}) AS hazard_within,
    positive(seen_until - seen_since) AS person_years,
    hazard_in_year(seen_since, seen_until, {line}) AS expected_deaths,
    positive(seen_until - greatest(seen_since, carried_from - year_start)) AS carried_years,
    CASE WHEN closing >= since AND closing < until
        THEN rate + first_rise * (closing >= first_rate_change)::INT
            + second_rise * (closing >= second_rate_change)::INT
        ELSE 0 END AS closing_rate
FROM (
    SELECT chosen.*, p.* EXCLUDE (j, segment), rate, first_rise, second_rise,
        hazard_offset + hazard_on_diagonal({diagonal}) AS hazard_at_year,
        greatest(since, enters - year_start) AS seen_since, least(until, leaves - year_start) AS seen_until,
        least(leaves, t_end - 2 * {tolerance}) + {tolerance} - year_start AS closing
    FROM chosen JOIN interval_parts p USING (j, segment)
    JOIN lines ON lines.line = line_after(chosen.line, years_into_segment)
) parts
