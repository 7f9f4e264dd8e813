-- Rows that add up to one cell and interval's counts, person-time and Ederer II sums.
SELECT cell, j,
    count(*) AS at_risk,
    count(*) FILTER (died) AS deaths,
    count(*) FILTER (withdrawn) AS withdrawn,
    sum(weight) AS weighted_at_risk,
    sum(weight * died::INT) AS weighted_deaths,
    sum(weight * withdrawn::INT) AS weighted_withdrawn,
    sum(weight * weight * died::INT) AS squared_deaths,
    sum(weight * person_years) AS person_years,
    sum(weight * expected_deaths) AS expected_deaths,
    sum(weight * exp(-hazard_within)) AS expected_survivors,
    sum(carried_years) AS carried_years
FROM patient_intervals GROUP BY ALL
UNION ALL BY NAME
-- These sums are the same in every interval of a run, so runs are pooled before they are spread.
SELECT cell, j,
    sum(patients)::BIGINT AS at_risk,
    sum(weight) AS weighted_at_risk,
    sum(weight * width_at(start_of(j))) AS person_years,
    sum(rate * width_at(start_of(j))) AS expected_deaths,
    sum(survival) AS expected_survivors,
    sum(carried * width_at(start_of(j))) AS carried_years
FROM (
    SELECT *, whole_from + step AS j
    FROM (
        SELECT cell, whole_from, whole_to, count(*) AS patients, sum(weight) AS weight, sum(weight * rate) AS rate,
            sum(weight * exp(-rate * width)) AS survival, sum(carried::INT) AS carried
        FROM whole GROUP BY ALL
    ) JOIN steps ON steps.length = whole_to - whole_from
) GROUP BY ALL
