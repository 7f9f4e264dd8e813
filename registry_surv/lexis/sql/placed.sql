-- One row: a piece, with the `length` intervals from `j` that are wholly inside both it and the patient's follow-up.
SELECT patient, cell, key, step, rate, hazard, width, to_origin{along},
    {whole_from} AS j, least(whole_to, last) - j AS length,
    touch_to > last OR ragged{enters_here} AS has_ends
FROM pieces JOIN schedule USING (step)
