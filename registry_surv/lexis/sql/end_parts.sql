-- One row: a piece, and an interval at one of its ends that is not whole.
SELECT patient, touch_from AS j, t0, t1, rate, hazard, carried
FROM placed WHERE touch_from < whole_from AND touch_from < touch_to
UNION ALL
SELECT patient, whole_to AS j, t0, t1, rate, hazard, carried
FROM placed WHERE whole_from <= whole_to AND whole_to < touch_to
