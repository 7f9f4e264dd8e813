-- One row: the part of a patient's interval that one piece covers. The columns after j add up over the parts.
SELECT patient, j,
    CASE WHEN t0 <= t_start + {tolerance} THEN hazard + rate * (t_start - t0) ELSE 0 END AS hazard_before,
    rate * overlap(t0, t1, t_start, (t_start + t_end) / 2) AS hazard_to_middle,
    rate * overlap(t0, t1, t_start, t_end) AS hazard_within,
    overlap(t0, t1, greatest(t_start, enters), least(t_end, leaves)) AS person_years,
    rate * person_years AS expected_deaths,
    CASE WHEN t0 <= least(leaves + {tolerance}, t_end - {tolerance}) AND t1 > least(leaves + {tolerance}, t_end - {tolerance})
        THEN rate ELSE 0 END AS closing_rate,
    CASE WHEN carried THEN person_years ELSE 0 END AS carried_years
FROM parts JOIN intervals USING (j) JOIN followed USING (patient)
