-- One row: a cell and interval's Pohar Perme sums. v is the patient's weight over their expected
-- survival to mid-interval, and u is v times the time for which the forms of strs take them to be at risk.
SELECT cell, j,
    sum(v) AS net_at_risk,
    sum(v * died::INT) AS net_deaths,
    sum(v * withdrawn::INT) AS net_withdrawn,
    sum(v * v * died::INT) AS net_squared_deaths,
    sum(u) AS net_nominal_years,
    sum(u * hazard_within / (t_end - t_start)) AS net_nominal_expected,
    sum(v * person_years) AS net_person_years,
    sum(v * expected_deaths) AS net_expected_deaths
FROM (
    SELECT *, weight * exp(hazard_before + hazard_to_middle) AS v,
        v * open_years * CASE WHEN died OR withdrawn THEN 0.5::DOUBLE ELSE 1 END AS u
    FROM patient_intervals
) GROUP BY ALL
