-- One row: a piece's run of whole intervals. `hazard_before` is the population hazard up to the first of them.
SELECT cell, whole_from, whole_to, weight, rate, carried, width_at(t0) AS width,
    hazard + rate * (start_of(whole_from) - t0) AS hazard_before
FROM placed WHERE whole_from < whole_to
