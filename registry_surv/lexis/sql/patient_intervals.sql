-- One row: a patient in one interval, merged with the population's hazard.
SELECT patient, cell, weight, j, t_start, t_end,
    attained(age, t_start)::INT AS attained_age, attained(year, t_start)::INT AS attained_year,
    j = last AND died AS died,
    j = last AND NOT followed.died AS withdrawn,
    j < first_whole AS enters_inside,
    t_end - greatest(t_start, enters) AS open_years,
    person_years, carried_years, expected_deaths, hazard_before, hazard_to_middle, hazard_within,
    hazard_within / (t_end - t_start) AS rate, closing_rate
FROM interval_hazards JOIN intervals USING (j) JOIN followed USING (patient)
