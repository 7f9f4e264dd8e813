-- One row: what a cell's whole intervals add to sql/sums_net.sql. Nobody dies, leaves or enters in them.
SELECT cell, j, sum(v) AS net_at_risk, sum(v * width) AS net_years, sum(v_factor * width) AS net_expected_deaths
FROM whole_intervals GROUP BY ALL
