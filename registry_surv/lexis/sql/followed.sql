-- One row: a patient in one run of the axis, with their Lexis line at its start. The turns are the times to their next
-- birthday and New Year, in order, and put off to the next look-up unless rates are exact; `to_first_turn`
-- counts the whole intervals before one. With `hazard_offset`, the
-- running sums in `lines` become the patient's own hazard from diagnosis; it is NaN if they start before the table does.
SELECT patient, cell, weight, enters, leaves, died, first, last, population, age, year, {run}::SMALLINT AS run,
    line, first_turn, second_turn, intervals_before(first_turn) AS to_first_turn,
    intervals_before(second_turn) AS to_second_turn,
    {start} + {last_year} - whole_year + new_year AS carried_from,
    CASE WHEN missing THEN 'NaN' ELSE hazard END
        - hazard_on_diagonal(first_turn, second_turn, rate_before, first_rise_before, second_rise_before) AS hazard_offset
FROM (
    SELECT *, least(birthday, new_year) AS first_turn, greatest(birthday, new_year) AS second_turn,
        2 * {key} + (birthday < new_year)::INT AS line
    FROM (
        SELECT *, put_off(whole_age + 1 - age - {start}) AS birthday, put_off(whole_year + 1 - year - {start}) AS new_year
        FROM (SELECT *, floor(age + {start} + {tolerance}) AS whole_age, floor(year + {start} + {tolerance}) AS whole_year FROM ({starting}))
    )
) JOIN lines USING (line)
