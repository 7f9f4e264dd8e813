-- One row: the part of a patient's interval that one piece covers. The columns from `start_key` on add up over parts.
-- Added up, the rows are `patient_intervals`. The three spans in braces are the piece's share of the interval's first
-- half, of the whole interval, and of the patient's time at risk in it.
SELECT patient, cell, weight, j, t_start, t_end,
    j = last AND died AS died,
    j = last AND NOT parts.died AS withdrawn,
    j < first_whole AS enters_inside,
    t_end - greatest(t_start, enters) AS open_years,
    CASE WHEN enters > 0 AND enters > t_start - {tolerance} THEN enters END AS entry_time,
    CASE WHEN j = last THEN leaves END AS exit_time,
    CASE WHEN t0 <= t_start + {tolerance} THEN key ELSE 0 END AS start_key,
    CASE WHEN t0 <= t_start + {tolerance} THEN hazard + rate * (t_start - t0) ELSE 0 END AS hazard_before,
    rate * {years_to_middle} AS hazard_to_middle,
    rate * {years_within} AS hazard_within,
    {years_at_risk} AS person_years,
    rate * person_years AS expected_deaths,
    CASE WHEN {carried} THEN person_years ELSE 0 END AS carried_years,
    CASE WHEN t0 <= least(leaves, t_end - 2 * {tolerance}) + {tolerance}
        AND t1 > least(leaves, t_end - 2 * {tolerance}) + {tolerance} THEN rate ELSE 0 END AS closing_rate
FROM parts JOIN intervals USING (j)
