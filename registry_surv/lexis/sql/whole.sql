-- One row: the pieces of a cell that fill the same `length` intervals from `j`, summed. Along a piece, a patient's
-- expected survival falls by the same factor in each interval, so `v` and `v_factor` have a sum for each of the
-- intervals without a row for each patient and interval.
SELECT cell, j, {length} AS length, count(*) AS patients, {weights} AS weight, sum({weighted}rate) AS rate,
    sum({weighted}survival) AS survival, {carried_patients} AS carried, {series}
FROM (
    SELECT *, exp(-rate * width) AS survival{terms} FROM placed WHERE {of_length}
) GROUP BY ALL
