-- One row: a piece, with the intervals [touch_from, touch_to) that it shares with the patient's follow-up, and the
-- intervals [whole_from, whole_to) that lie wholly inside both. At most one interval at each end is not whole.
SELECT patient, cell, weight, t0, t1, rate, hazard, {carried} AS carried,
    greatest(interval_at(t0), first) AS touch_from,
    least(intervals_begun_before(t1), last + 1::SMALLINT) AS touch_to,
    greatest(intervals_begun_before(t0), first_whole) AS whole_from,
    least(interval_at(t1), last) AS whole_to
FROM (SELECT patient, t0, t1, rate, hazard FROM pieces) JOIN followed USING (patient)
