-- One row: a row of `whole` in one of its intervals.
SELECT cell, j, t_end - t_start AS width, patients, weight, rate, survival, carried, v, v_factor
FROM (SELECT * REPLACE (unnest(range(j, j + length))::SMALLINT AS j, unnest(v) AS v, unnest(v_factor) AS v_factor) FROM whole)
JOIN intervals USING (j)
