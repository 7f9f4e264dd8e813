-- One row: a row of `whole` in one of its intervals.
SELECT cell, j, t_end - t_start AS width, patients, weight, rate, survival, carried,
    v[place + 1] AS v, v_factor[place + 1] AS v_factor
FROM (
    SELECT *, (block // {block_size} // {intervals})::INT AS cell, unnest(range(block % {block_size} + 1)) AS place,
        block // {block_size} % {intervals} AS first
    FROM whole
) JOIN intervals ON j = first + place
