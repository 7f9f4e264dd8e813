-- One row: a cell and step's sums for pohar_perme.py, from lexis/sql/patient_intervals.sql.
-- v is the patient's weight over their expected survival from diagnosis to the middle of the step, and λ their
-- population rate. u is v times the time for which strs takes them to be at risk: from their entry, or the step's
-- start, to its end, and half of that if they leave in it.
-- lexis/sql/sums_times.sql sums the same v at each time of entry and exit, for the product-limit form's risk sets.
-- net_opening is the risk set at the step's very start, with the weights of that moment.
SELECT cell, j,
    sum(v) AS net_at_risk,                                               -- Σv
    sum(weight * exp(hazard_before) * (entry_time IS NULL)::INT) AS net_opening,
    sum(v * died::INT) AS net_deaths,                                    -- Σvd
    sum(v * withdrawn::INT) AS net_withdrawn,                            -- Σvw
    sum(v * v * died::INT) AS net_squared_deaths,                        -- Σv²d
    sum(u) AS net_nominal_years,                                         -- Σu
    sum(u * hazard_within / (t_end - t_start)) AS net_nominal_expected,  -- Σuλ
    sum(v * person_years) AS net_person_years,                           -- Σvy
    sum(v * expected_deaths) AS net_expected_deaths                      -- Σvd*
FROM (
    SELECT *, weight * exp(hazard_before + hazard_to_middle) AS v,
        v * open_years * CASE WHEN died OR withdrawn THEN 0.5::DOUBLE ELSE 1 END AS u
    FROM patient_intervals
) GROUP BY ALL
