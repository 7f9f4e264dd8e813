-- One row: a patient of this batch, at diagnosis. `first` and `last` are the intervals that they enter and leave in;
-- `last` is one past the final interval for a patient who outlives it.
SELECT f.__row AS patient, {cell} AS cell, f.__weight AS weight, f.__enters AS enters, f.__leaves AS leaves,
    f.__event AS died, {first} AS first, interval_of(f.__leaves) AS last, {population_age_and_year}, 0::DOUBLE AS hazard
FROM ({follow_up}) f {joins}
WHERE in_batch({position}) AND f.__enters < {end} - {tolerance}
{order}
