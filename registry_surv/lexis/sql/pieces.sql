-- One row: a stretch of a patient's intervals that has one population rate.
SELECT min(t_from) AS t_from, max(t_to) AS t_to, floor(age + t_from + {tolerance})::INT AS attained_age,
    floor(year + t_from + {tolerance})::INT AS attained_year, min(rate) AS rate
FROM (
    SELECT patient, age, year, unnest([rate, rate + first_rise, rate + first_rise + second_rise]) AS rate,
        year_start + unnest([0, first_rate_change, second_rate_change]) AS t_from,
        least(year_start + unnest([first_rate_change, second_rate_change, 1]), year_end, i.t_end) AS t_to
    FROM followed f JOIN segment_years y ON f.segment = y.segment AND f.last >= y.first_j
    JOIN lines ON lines.line = line_after(f.line, years_into_segment) JOIN intervals i ON i.j = least(last, end_j - 1)
)
WHERE t_from < t_to - {tolerance} GROUP BY patient, attained_age, attained_year ORDER BY patient, t_from
