-- One row: a patient in one interval, with the columns of sql/part_hazards.sql. No interval spans two years of follow-up.
SELECT cell, weight, j, t_start, t_end, carried_from,
    j = last AND p.died AS died,
    j = last AND NOT p.died AS withdrawn,
    j < first_whole AS enters_inside,
    t_end - greatest(t_start, enters) AS open_years,
    CASE WHEN j < first_inner THEN enters END AS entry_time,
    CASE WHEN j = last THEN leaves END AS exit_time,
    hazard + {to_start} AS hazard_before,
    {to_middle} - ({to_start}) AS hazard_to_middle,
    {to_end} - ({to_start}) AS hazard_within,
    positive(least(t_end, leaves) - greatest(t_start, enters)) AS person_years,
    CASE WHEN person_years > 0 THEN {to_exit} - ({to_entry}) ELSE 0 END AS expected_deaths,
    positive(least(t_end, leaves) - greatest(t_start, enters, carried_from)) AS carried_years
FROM ({patient_years}) p JOIN intervals_by_year i ON p.year = i.year AND {which}
