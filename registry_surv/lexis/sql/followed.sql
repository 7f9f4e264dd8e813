-- One row: a patient in one segment of the axis, with their Lexis line at its start. The rate changes are the times to
-- their next birthday and New Year, in order, and are put off to the next look-up unless rates are exact.
-- `to_first_rate_change` counts the whole intervals before one. With `hazard_offset`, the running sums in `lines`
-- become the patient's own hazard from diagnosis; it is NaN if they start before the table does.
SELECT patient, cell, weight, enters, leaves, died, first, last, population, age, year, {segment}::SMALLINT AS segment,
    line, first_rate_change, second_rate_change, intervals_before(first_rate_change) AS to_first_rate_change,
    intervals_before(second_rate_change) AS to_second_rate_change,
    {start} + {last_year} - whole_year + new_year AS carried_from,
    CASE WHEN missing THEN 'NaN' ELSE hazard END - hazard_on_diagonal({diagonal}) AS hazard_offset
FROM (
    SELECT *, least(birthday, new_year) AS first_rate_change, greatest(birthday, new_year) AS second_rate_change,
        2 * {key} + (birthday < new_year)::INT AS line
    FROM (
        SELECT *, takes_effect(whole_age + 1 - age - {start}) AS birthday,
            takes_effect(whole_year + 1 - year - {start}) AS new_year
        FROM (SELECT *, floor(age + {start} + {tolerance}) AS whole_age, floor(year + {start} + {tolerance}) AS whole_year FROM ({starting}))
    )
) JOIN lines USING (line)
