-- One row: what a cell's whole intervals add to sql/sums_observed.sql. Nobody dies, leaves or enters in them.
SELECT cell, j,
    sum(patients)::BIGINT AS at_risk,
    sum(with_weight)::BIGINT AS at_risk_with_weight,
    sum(weight) AS weighted_at_risk,
    sum(weight * width) AS person_years,
    sum(rate * width) AS expected_deaths,
    sum(survival) AS expected_survivors,
    sum(carried * width) AS carried_years
FROM whole_intervals GROUP BY ALL
