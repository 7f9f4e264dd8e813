-- One row: a cell, an interval and a time in it at which anyone enters late or leaves. With the interval's total at
-- risk, these give the risk set at each death. `tick` is the time in units of the tolerance, so that near ties are ties.
-- v is the patient's weight for net survival, as life_tables/pohar_perme.sql defines it. One who dies on
-- a break has the weight of that moment.
SELECT cell, j, round(CASE WHEN on_break THEN t_start ELSE time END / {tolerance})::BIGINT AS tick,
    sum(weight * (NOT leaves)::INT) AS entering,
    sum(weight * leaves::INT) AS leaving,
    sum(weight * dies::INT) AS deaths,
    sum(weight * weight * dies::INT) AS squared_deaths,
    sum(v * (NOT leaves)::INT) AS net_entering,
    sum(v * leaves::INT) AS net_leaving,
    sum(at_death * dies::INT) AS net_deaths,
    sum(at_death * at_death * dies::INT) AS net_squared_deaths
FROM (
    SELECT *, j > 0 AND time <= t_start + {tolerance} AS on_break,
        CASE WHEN on_break THEN weight * exp(hazard_before) ELSE v END AS at_death
    FROM (
        SELECT cell, j, t_start, weight, {hazard_before} AS hazard_before, weight * exp({hazard_at_middle}) AS v,
            {time} AS time, {leaves} AS leaves, {dies} AS dies
        FROM patient_intervals WHERE entry_time IS NOT NULL OR exit_time IS NOT NULL
    ) WHERE time IS NOT NULL
) GROUP BY ALL
