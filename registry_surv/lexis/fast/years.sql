-- One row: a patient in a year of a segment. They are in all of its intervals from the place `opens` up to `closes`.
-- A place is a break of that year, counted from 0. The year has three stretches, each at one rate, and in stretch k the
-- patient's hazard from diagnosis is hazard_k + rate_k × the time from the middle of the year.
SELECT *, rate AS rate1, rate1 + first_rise AS rate2, rate2 + second_rise AS rate3,
    hazard_at_year + 0.5::DOUBLE * rate AS hazard1,
    hazard1 + first_rise * (0.5::DOUBLE - first_rate_change) AS hazard2,
    hazard2 + second_rise * (0.5::DOUBLE - second_rate_change) AS hazard3
FROM (
    SELECT cell, weight, first_rate_change, second_rate_change, to_first_rate_change, to_second_rate_change,
        y.segment, first_place, width, rate, first_rise, second_rise, carried_from - year_start AS carried_from,
        {opens} AS opens, earlier(last, end_j) - first_j AS closes, end_j - first_j AS per_year,
        hazard_offset + hazard_on_diagonal({diagonal}) AS hazard_at_year
    FROM followed f JOIN segment_years y ON f.segment = y.segment AND f.last > y.first_j AND {not_too_early}
    JOIN lines ON lines.line = line_after(f.line, years_into_segment)
)
