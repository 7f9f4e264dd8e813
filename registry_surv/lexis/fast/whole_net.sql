-- One row: what a cell's whole intervals add to life_tables/pohar_perme.sql. Nobody dies, leaves or enters in them.
SELECT cell, j, sum(v) AS net_at_risk, sum(v * width) AS net_person_years, sum(v_factor * width) AS net_expected_deaths,
    sum(v_opening) AS net_opening, net_person_years AS net_nominal_years, net_expected_deaths AS net_nominal_expected
FROM whole_intervals GROUP BY ALL
