-- One row: a cell and interval, summed over the patients who are in it from end to end. It has the columns of
-- whole_intervals.sql.
SELECT slot // {intervals} AS cell, j, t_end - t_start AS width, patients, weight, within / width AS rate,
    NULL::DOUBLE AS survival,
    carried_years / width AS carried, v, {v_factor} AS v_factor
FROM (
    SELECT (cell * {intervals} + j)::{slot_type} AS slot, count(*) AS patients, {weights} AS weight,
        sum({weighted}hazard_within) AS within, {carried_years} AS carried_years,
        sum({weighted}v) AS v, sum({weighted}v * {factor}) AS v_times_factor
    FROM (SELECT *, {v} AS v FROM ({rows})) GROUP BY slot
) JOIN intervals ON j = slot % {intervals}
