-- One row: a patient on one step of their schedule, with its population rate and the population hazard before it.
-- The walk goes on to the end of the last interval that the patient is in. DuckDB drops the columns that a query
-- does not use.
SELECT patient, cell, weight, first_whole, last, key, key + next_key_shift AS next_key, step, rate, 0::DOUBLE AS hazard,
    years, whole_from, whole_to, ragged, width, years_to_whole
FROM followed JOIN (FROM schedule WHERE t0 = 0) USING (birthday, new_year) JOIN rates USING (key)
UNION ALL
SELECT patient, cell, weight, first_whole, last, key, key + next_key_shift, step, rate, hazard,
    years, whole_from, whole_to, ragged, width, years_to_whole
FROM (
    SELECT patient, cell, weight, first_whole, last, next_key AS key, step + 1 AS step, hazard + rate * years AS hazard
    FROM pieces WHERE whole_to <= last
) JOIN schedule USING (step) JOIN rates USING (key)
