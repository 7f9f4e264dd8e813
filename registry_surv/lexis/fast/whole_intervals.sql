-- One row: a cell and interval, with the sums of the patients who are in it from end to end. Changes that cancel may
-- leave a rounding error, so the exact counts say where nobody is left.
SELECT (slot // {intervals} + {first_cell})::INT AS cell, j, t_end - t_start AS width, patients, {values}
FROM (
    SELECT (cell * {intervals} + unnested)::BIGINT AS slot, {summed}
    FROM (
        SELECT c.*, slot // {places} AS cell, unnest(range(from_j, to_j)) AS unnested
        FROM (SELECT slot, side, {summed} FROM changes GROUP BY ALL) c
        JOIN sides ON sides.place = slot % {places} AND sides.side = c.side
    ) GROUP BY 1
) s JOIN intervals ON j = slot % {intervals} {join_coefficients}
WHERE patients > 0
