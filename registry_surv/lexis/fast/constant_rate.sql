-- One row: the intervals from one rate change to the next that a patient is in from end to end, all at one rate.
SELECT cell, weight, width, own_rate AS rate, since + {tolerance} >= carried_from AS carried, from_j, to_j,
    hazard_since + own_rate * ((from_j + to_j - first_j - first_j) * width * 0.5::DOUBLE - since) AS hazard_at_middle
FROM (
    SELECT *, {since} AS since, {rate} AS own_rate, hazard_at_year + {hazard} AS hazard_since,
        later(first_j + {opens}, inner_from) AS from_j, earlier(first_j + {closes}, inner_to) AS to_j
    FROM years WHERE {which}
) WHERE from_j < to_j
