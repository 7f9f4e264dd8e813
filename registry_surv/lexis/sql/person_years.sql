-- One row: a cell and interval's weighted person-time at one population rate, and whether that rate is carried forward.
-- A year on a line has three stretches, and each lies at its own key.
WITH patient_years AS (
    SELECT cell, weight, enters, leaves, line, first_rate_change, second_rate_change, segment,
        unnest(range(floor(positive(enters - start))::INT, least(ceil(leaves - start), years)::INT))::SMALLINT
            AS years_into_segment
    FROM followed
    JOIN (SELECT segment, min(year_start) AS start, count(*) AS years FROM segment_years GROUP BY segment) USING (segment)
), on_lines AS (
    SELECT cell, j, line,
        sum(weight * positive(least(until, first_rate_change) - since)) AS at_first,
        sum(weight * positive(least(until, second_rate_change) - greatest(since, first_rate_change))) AS at_second,
        sum(weight * positive(until - greatest(since, second_rate_change))) AS at_third
    FROM (
        SELECT cell, j, weight, line_after(line, years_into_segment) AS line, first_rate_change, second_rate_change,
            greatest(since, enters - year_start) AS since, least(until, leaves - year_start) AS until
        FROM patient_years JOIN interval_parts USING (segment, years_into_segment)
    ) WHERE since < until GROUP BY ALL
)
SELECT cell, j, rate, key // {keys_a_year} % ({keys_a_population} // {keys_a_year}) + {first_year} > {last_year} AS is_carried,
    sum(years) AS person_years
FROM (
    SELECT cell, j, unnest([at_first, at_second, at_third]) AS years,
        line // 2 + unnest([0, CASE line % 2 WHEN 1 THEN 1 ELSE {keys_a_year} END, {keys_a_year} + 1]) AS key
    FROM on_lines
) JOIN rates USING (key) WHERE years > 0 GROUP BY ALL
