-- One row: a cell and interval's sums of Ederer I and Hakulinen. `alive` is the patient's weight times
-- their expected survival to the interval's start, and `share` the part of the interval that they are taken to see.
-- Here follow-up runs to the potential end, or for Ederer I for ever (see Until in ../window.py), so nobody dies and
-- `withdrawn` marks that end.
SELECT cell, j,
    sum(alive) AS potential_at_risk,
    sum(CASE WHEN share = 1 THEN alive * (1 - survival) ELSE 0 END) AS potential_whole_deaths,
    sum(CASE WHEN share < 1 THEN alive * (1 - survival) ELSE 0 END) AS potential_part_deaths,
    sum((1 - share) * alive * survival) AS potential_unseen,
    sum(carried_years) AS potential_carried
FROM (
    SELECT *, weight * exp(-hazard_before) AS alive,
        pow(0.5, enters_inside::INT + withdrawn::INT) AS share,
        exp(-share * hazard_within) AS survival
    FROM patient_intervals
) GROUP BY ALL
