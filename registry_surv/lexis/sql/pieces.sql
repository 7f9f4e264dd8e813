-- One row: a patient on one step of their schedule, with its population rate and the population hazard before it.
-- The walk goes on to the end of the last interval that the patient is in.
SELECT patient, cell, last{along}, key, step, rate, 0::DOUBLE AS hazard
FROM followed JOIN (FROM schedule WHERE t0 = 0) USING (birthday, new_year) JOIN rates USING (key)
UNION ALL
SELECT patient, cell, last{along}, key, step, rate, hazard
FROM (
    SELECT patient, cell, last{along}, key + next_key_shift AS key, step + 1 AS step, hazard + rate * years AS hazard
    FROM pieces JOIN schedule USING (step)
    WHERE next_from <= last
) JOIN rates USING (key)
