-- One row: a patient in a year of a run. They are in the intervals from `inner_from` up to `inner_to` from end to end.
SELECT cell, weight, first_turn, second_turn, to_first_turn, to_second_turn, years_into_run, first_j, width,
    rate, first_rise, second_rise, carried_from - year_start AS carried_from,
    first + (enters > 0)::SMALLINT AS inner_from, CASE WHEN last < run_end_j THEN last ELSE run_end_j END AS inner_to,
    end_j - first_j AS per_year,
    hazard_offset + hazard_on_diagonal(first_turn, second_turn, rate_before, first_rise_before, second_rise_before)
        AS hazard_at_year
FROM followed f JOIN run_years y ON f.run = y.run AND {in_these_runs} AND f.last > y.first_j AND {not_too_early}
JOIN lines ON lines.line = line_after(f.line, years_into_run)
