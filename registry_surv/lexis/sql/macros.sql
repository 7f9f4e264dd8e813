-- Times within a year of a segment count from that year's start.
-- The rate rises by first_rise at the time first_rate_change, and by second_rise at second_rate_change.
CREATE OR REPLACE TEMP MACRO positive(years) AS CASE WHEN years > {tolerance} THEN years ELSE 0 END;
-- These are quicker than greatest and least.
CREATE OR REPLACE TEMP MACRO above_zero(value) AS 0.5::DOUBLE * (value + abs(value));
CREATE OR REPLACE TEMP MACRO later(one, other) AS CASE WHEN one > other THEN one ELSE other END;
CREATE OR REPLACE TEMP MACRO earlier(one, other) AS CASE WHEN one < other THEN one ELSE other END;
CREATE OR REPLACE TEMP MACRO interval_of(time) AS {interval_of_time};
-- The line that a patient is on, some years into a segment.
CREATE OR REPLACE TEMP MACRO line_after(line, years) AS line + years * {lines_a_year};
-- The population's hazard over all the earlier years of a diagonal. Only differences of it mean anything.
CREATE OR REPLACE TEMP MACRO hazard_on_diagonal(first_rate_change, second_rate_change, rate, first_rise, second_rise) AS
    rate + (1 - first_rate_change) * first_rise + (1 - second_rate_change) * second_rise;
-- The population's hazard between two times of one year.
CREATE OR REPLACE TEMP MACRO hazard_in_year(
    since, until, first_rate_change, second_rate_change, rate, first_rise, second_rise) AS
    rate * positive(until - since) + first_rise * positive(until - later(since, first_rate_change))
    + second_rise * positive(until - later(since, second_rate_change));
