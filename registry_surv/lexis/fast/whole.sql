-- One row: the pieces of a cell that fill the same few intervals, summed; `block` numbers the cell, the first of the
-- intervals and how many they are. Along a piece, expected survival falls by the same factor in each interval. So
-- `v` and `v_factor` can list a sum for each interval of the block without a row for each patient and interval.
SELECT block, count(*) AS patients, {weights} AS weight, sum({weighted}rate) AS rate,
    sum({weighted}survival) AS survival, {carried_patients} AS carried, {series}
FROM (
    SELECT *, (first_block + block_shift)::{block_type} AS block{terms}
    FROM (
        SELECT key, weight, rate, {first_whole_here} AS j, (cell * {intervals} + j) * {block_size} AS first_block,
            CASE WHEN whole_to < last THEN whole_to ELSE last END - j AS length,
            {hazard_at_j} AS hazard_at_j, rate * {width} AS hazard_within, exp(-hazard_within) AS survival{ratios}
        FROM pieces
    ) JOIN blocks USING (length)
) GROUP BY block
