-- One row: a piece, and an interval at one of its two ends that the piece or the patient's follow-up does not fill.
WITH ends AS (
    SELECT patient, p.cell, f.weight, enters, leaves, died, f.first_whole, f.last, p.key, t0, t1, rate, hazard,
        p.j AS whole_from, p.j + length AS whole_to,
        greatest(s.touch_from, first) AS touch_from, least(s.touch_to, f.last + 1::SMALLINT) AS touch_to
    FROM placed p JOIN schedule s USING (step) JOIN followed f USING (patient)
    WHERE has_ends
)
SELECT * EXCLUDE (whole_from, whole_to, touch_from, touch_to), whole_to AS j
FROM ends WHERE whole_from <= whole_to AND whole_to < touch_to
UNION ALL
SELECT * EXCLUDE (whole_from, whole_to, touch_from, touch_to), touch_from AS j
FROM ends WHERE {may_start_inside} AND touch_from < whole_from AND touch_from < touch_to
