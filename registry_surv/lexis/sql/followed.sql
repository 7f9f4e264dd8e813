-- One row: a patient of this batch, with the first and last interval that they are in.
-- `last` is one past the final interval for a patient who outlives it.
SELECT *,
    interval_at(enters) AS first,
    intervals_begun_before(enters) AS first_whole,
    interval_at(leaves) AS last
FROM (
    SELECT f.__row AS patient, {cell} AS cell, {population} AS population, {age} AS age, {year} AS year,
        f.__enters AS enters, f.__leaves AS leaves, f.__event AS died, f.__weight AS weight
    FROM ({follow_up}) f {joins}
    WHERE in_batch(f.__row)
)
WHERE interval_at(enters) < {intervals}
