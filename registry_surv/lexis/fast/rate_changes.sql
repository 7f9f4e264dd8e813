-- One row: as in whole_intervals.sql, for the patients of a cell whose exact rate changes inside an interval.
SELECT (cell * {intervals} + j)::{slot_type} AS slot, {sums}, sum({weighted}v) AS v, sum({weighted}v * {factor}) AS v_factor,
    sum({weighted}{opening}) AS v_opening
FROM (
    SELECT *, hazard_within / width AS rate, {weight_at} AS v
    FROM (
        SELECT cell, weight, j, width, hazard_at_year + hazard_in_year(0, {weight_time}, {line}) AS hazard,
            hazard_at_year + hazard_in_year(0, since, {line}) AS hazard_before,
            hazard_in_year(since, since + width, {line}) AS hazard_within,
            positive(since + width - greatest(since, carried_from)) / width AS carried
        FROM (SELECT *, first_j + {place} AS j, {place} * width AS since FROM years)
        WHERE {place} < per_year AND j >= inner_from AND j < inner_to AND {once}
    )
) GROUP BY slot
