-- One row: a piece, and an interval at one of its two ends that the piece or the patient's follow-up does not fill.
SELECT * EXCLUDE (whole_from, whole_to, touch_from, touch_to)
FROM (
    SELECT *, {end_intervals} AS j
    FROM (
        SELECT patient, f.cell, f.weight, enters, leaves, died, f.first_whole, f.last, p.key, t0, t1, rate, hazard,
            greatest(s.whole_from, f.first_whole) AS whole_from, least(s.whole_to, f.last) AS whole_to,
            greatest(touch_from, first) AS touch_from, least(touch_to, f.last + 1::SMALLINT) AS touch_to
        FROM (FROM pieces WHERE {has_ends}) p JOIN schedule s USING (step) JOIN followed f USING (patient)
    )
) WHERE j IS NOT NULL
