-- One row: a row of `series` in one of its intervals. The times count from the middle of the stretch.
SELECT cell, j, width, patients, weighing, weight, rate, survival, carried, {v} AS v, {v_factor} AS v_factor
FROM (
    SELECT *, t_end - t_start AS width, (place - length / 2) * width AS at_start, at_start + width / 2 AS at_middle,
        at_start + width AS at_end
    FROM (
        SELECT *, (stretch // {longest} // {intervals})::INT AS cell, stretch // {longest} % {intervals} AS from_j,
            stretch % {longest} + 1 AS length, unnest(range(length)) AS place
        FROM series
    ) JOIN intervals ON j = from_j + place
)
