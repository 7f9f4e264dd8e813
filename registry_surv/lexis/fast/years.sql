-- One row: a patient in a year of a segment. They are in all of each interval from `inner_from` up to `inner_to`.
SELECT cell, weight, first_rate_change, second_rate_change, to_first_rate_change, to_second_rate_change,
    years_into_segment, first_j, width, rate, first_rise, second_rise, carried_from - year_start AS carried_from,
    first + (enters > 0)::SMALLINT AS inner_from,
    CASE WHEN last < segment_end_j THEN last ELSE segment_end_j END AS inner_to, end_j - first_j AS per_year,
    hazard_offset + hazard_on_diagonal({diagonal}) AS hazard_at_year
FROM followed f JOIN segment_years y ON f.segment = y.segment AND {wanted} AND f.last > y.first_j AND {not_too_early}
JOIN lines ON lines.line = line_after(f.line, years_into_segment)
