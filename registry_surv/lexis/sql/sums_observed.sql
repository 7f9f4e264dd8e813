-- One row: a cell and interval's counts, person-time and Ederer II sums. In the formulas, n, d and w are the
-- weighted at risk, deaths and withdrawn; y is person_years, d* expected_deaths and Σp* expected_survivors.
SELECT cell, j,
    count(*) AS at_risk,
    sum(died::INT)::BIGINT AS deaths,
    sum(withdrawn::INT)::BIGINT AS withdrawn,
    sum(sign(weight))::BIGINT AS at_risk_with_weight,
    sum(weight) AS weighted_at_risk,
    sum(weight * died::INT) AS weighted_deaths,
    sum(weight * withdrawn::INT) AS weighted_withdrawn,
    sum(weight * enters_inside::INT) AS weighted_entrants,
    sum(weight * weight * died::INT) AS squared_deaths,
    sum(weight * person_years) AS person_years,
    sum(weight * expected_deaths) AS expected_deaths,
    sum(weight * exp(-hazard_within)) AS expected_survivors,
    sum(carried_years) AS carried_years
FROM patient_intervals GROUP BY ALL
