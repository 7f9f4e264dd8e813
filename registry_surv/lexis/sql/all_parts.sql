-- One row: a piece, and any interval that it touches.
SELECT patient, unnest(range(touch_from, touch_to))::SMALLINT AS j, t0, t1, rate, hazard, carried FROM placed
