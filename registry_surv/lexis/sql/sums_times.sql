-- One row: a cell, an interval and a time in it at which anyone enters late or leaves. With the interval's total at
-- risk, these give the risk set at each death. `tick` is the time in units of the tolerance, so that near ties are ties.
-- v is the patient's weight for net survival, as life_tables/pohar_perme.sql defines it.
SELECT cell, j, round(time / {tolerance})::BIGINT AS tick,
    sum(weight * (NOT leaves)::INT) AS entering,
    sum(weight * leaves::INT) AS leaving,
    sum(weight * dies::INT) AS deaths,
    sum(weight * weight * dies::INT) AS squared_deaths,
    sum(v * (NOT leaves)::INT) AS net_entering,
    sum(v * leaves::INT) AS net_leaving,
    sum(v * dies::INT) AS net_deaths,
    sum(v * v * dies::INT) AS net_squared_deaths
FROM (
    SELECT cell, j, weight, weight * exp({net_hazard}) AS v, unnest([entry_time, exit_time]) AS time,
        unnest([false, true]) AS leaves, unnest([false, died]) AS dies
    FROM patient_intervals WHERE entry_time IS NOT NULL OR exit_time IS NOT NULL
) WHERE time IS NOT NULL GROUP BY ALL
