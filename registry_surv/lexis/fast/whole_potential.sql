-- One row: what a cell's whole intervals add to life_tables/hakulinen.sql. Nobody dies, leaves or enters in them.
SELECT cell, j, sum(v) AS potential_at_risk, sum(v_factor) AS potential_whole_deaths, sum(carried * width) AS potential_carried
FROM whole_intervals GROUP BY ALL
