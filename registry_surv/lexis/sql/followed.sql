-- One row: a patient of this batch. `first` and `last` are the intervals that they enter and leave in; `last` is one
-- past the final interval for a patient who outlives it. `key` is their place in the table `rates` at diagnosis.
SELECT patient, cell, enters, leaves, died, weight, {key} AS key, {birthday} AS birthday, {new_year} AS new_year,
    {first} AS first, {first_whole} AS first_whole, {last} AS last
FROM (
    SELECT *, floor(age + {tolerance}) AS whole_age, floor(year + {tolerance}) AS whole_year,
        whole_age + 1 - age AS to_birthday, whole_year + 1 - year AS to_new_year
    FROM (
        SELECT f.__row AS patient, {cell} AS cell, {population} AS population, {age} AS age, {year} AS year,
            f.__enters AS enters, f.__leaves AS leaves, f.__event AS died, f.__weight AS weight
        FROM ({follow_up}) f {joins}
        WHERE in_batch(f.__row) AND f.__enters < {end} - {tolerance}
    )
)
