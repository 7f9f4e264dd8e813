-- One row: a patient who goes on from one run into the next, with their population hazard at that time.
SELECT patient, cell, weight, enters, leaves, died, first, last, population, age, year,
    hazard_offset + hazard_on_diagonal(first_turn, second_turn, rate_before, first_rise_before, second_rise_before)
    + hazard_in_year(0, {into_last_year}, first_turn, second_turn, rate, first_rise, second_rise) AS hazard
FROM (SELECT * FROM followed WHERE run = {run} - 1 AND last >= {first_j}) f
JOIN lines ON lines.line = line_after(f.line, {last_year_of_run})
