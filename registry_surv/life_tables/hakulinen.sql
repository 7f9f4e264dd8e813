-- One row: a cell and step's sums for hakulinen.py and Ederer I, from lexis/sql/patient_intervals.sql.
-- Follow-up runs to the potential end, or for Ederer I for ever (see Until in lexis/window.py), so nobody dies and
-- `withdrawn` marks that end. `alive`, L, is the patient's weight times their expected survival to the step's start.
-- `share`, f, is the part of the step that they are taken to see, and p* their expected survival through all of it.
SELECT cell, j,
    sum(alive) AS potential_at_risk,                                                            -- ΣL
    sum(CASE WHEN share = 1 THEN alive * (1 - survival) ELSE 0 END) AS potential_whole_deaths,  -- ΣL(1 - p*), f = 1
    sum(CASE WHEN share < 1 THEN alive * (1 - survival) ELSE 0 END) AS potential_part_deaths,   -- ΣL(1 - p*^f), f < 1
    sum((1 - share) * alive * survival) AS potential_censored,                                  -- Σ(1 - f) L p*^f
    sum(carried_years) AS potential_carried
FROM (
    SELECT *, weight * exp(-hazard_before) AS alive,
        pow(0.5, enters_inside::INT + withdrawn::INT) AS share,
        exp(-share * hazard_within) AS survival
    FROM patient_intervals
) GROUP BY ALL
