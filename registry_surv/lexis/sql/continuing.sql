-- One row: a patient who goes on from one segment into the next, with their population hazard at that time.
SELECT patient, cell, weight, enters, leaves, died, first, last, population, age, year,
    hazard_offset + hazard_on_diagonal({diagonal})
    + hazard_in_year(0, {into_last_year}, {line}) AS hazard
FROM (SELECT * FROM followed WHERE segment = {segment} - 1 AND last >= {first_j}) f
JOIN lines ON lines.line = line_after(f.line, {last_year_of_segment})
