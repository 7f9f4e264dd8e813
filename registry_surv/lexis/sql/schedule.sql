-- One row: a stretch [t0, t1) of follow-up with one population rate and one interval width, for the patients who have
-- the same time to their first birthday and New Year. A schedule has about two steps a year, however narrow the
-- intervals. A step shares time with the intervals [touch_from, touch_to), and wholly covers [whole_from, whole_to).
-- Steps are numbered in order, with a gap after each schedule's last.
WITH phases AS (
    SELECT row_number() OVER (ORDER BY birthday, new_year) AS phase, birthday, new_year, t_end AS until
    FROM (SELECT birthday, new_year, least(max(last), {intervals} - 1) AS j FROM followed GROUP BY ALL)
    JOIN intervals USING (j)
), turns AS (
    SELECT phase, until, unnest([birthday, new_year]) + year AS t, unnest([1, {key_of_a_year}]) AS key_shift
    FROM phases, range({turning_years}) r(year)
    WHERE year < until
), cuts AS (
    SELECT phase, until, t, key_shift FROM {turns_in_effect}
    UNION ALL
    SELECT phase, until, t, 0 FROM phases, (SELECT unnest({changes_of_width}) AS t)
), starts AS (
    SELECT phase, until, t AS t0, sum(key_shift)::INT AS key_shift
    FROM cuts WHERE t < until - {tolerance} GROUP BY ALL
), stretches AS (
    SELECT *, (row_number() OVER in_order + phase)::INT AS step,
        coalesce(nullif(lead(t0) OVER in_order, 0), until) AS t1, lead(key_shift, 1, 0) OVER in_order AS next_key_shift
    FROM starts WINDOW in_order AS (ORDER BY phase, t0)
)
SELECT step, birthday, new_year, t0, t1, t1 - t0 AS years, next_key_shift, a.t_end - a.t_start AS width,
    a.j AS touch_from, (b.j + 1)::SMALLINT AS touch_to,
    (a.j + (t0 > a.t_start + {tolerance})::INT)::SMALLINT AS whole_from,
    (b.j + (t1 > b.t_end - {tolerance})::INT)::SMALLINT AS whole_to,
    touch_from < whole_from OR whole_to < touch_to AS ragged,
    CASE WHEN touch_from < whole_from THEN a.t_end - t0 ELSE 0 END AS years_to_whole
FROM stretches
JOIN phases USING (phase)
JOIN intervals a ON a.j = {interval_of_t0}
JOIN intervals b ON b.j = {interval_before_t1}
