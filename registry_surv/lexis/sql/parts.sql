-- One row: a piece, and any interval that it shares with the patient's follow-up.
SELECT patient, f.cell, f.weight, enters, leaves, died, f.first_whole, f.last, p.key, t0, t1, rate, hazard,
    unnest(range(greatest(touch_from, first), least(touch_to, f.last + 1)))::SMALLINT AS j
FROM pieces p JOIN schedule USING (step) JOIN followed f USING (patient)
