-- One row: a patient in a whole interval, with the population hazard up to its middle. This is the only step with as
-- many rows as there are patient-intervals, so it streams, and holds as few columns as it can.
SELECT cell, whole_from + step AS j, weight, rate, width, carried, hazard_before + rate * width * (step + 0.5::DOUBLE) AS hazard
FROM whole JOIN steps ON steps.length = whole_to - whole_from
