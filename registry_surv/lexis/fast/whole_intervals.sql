-- One row: the rows of `series` that cover one interval of a cell, summed. Times count from the middle of a stretch.
SELECT (cell * {intervals} + j)::{slot_type} AS slot, sum(patients) AS patients, sum(with_weight) AS with_weight,
    sum(weight) AS weight, sum(rate) AS rate, sum(survival) AS survival, sum(carried) AS carried,
    sum({v}) AS v, sum({v_factor}) AS v_factor, sum({v_opening}) AS v_opening
FROM (
    SELECT *, (place - length / 2) * (t_end - t_start) AS at_start, at_start + (t_end - t_start) / 2 AS at_middle,
        at_start + t_end - t_start AS at_end
    FROM (
        SELECT *, (stretch // {longest} // {intervals})::INT AS cell, stretch // {longest} % {intervals} AS from_j,
            stretch % {longest} + 1 AS length, unnest(range(length)) AS place
        FROM series
    ) JOIN intervals ON j = from_j + place
) GROUP BY slot
