"""The SQL of a split: the files in sql/, filled in for one follow-up and axis, and chained."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from importlib.resources import files
from itertools import pairwise
from typing import Literal, NamedTuple

from registry_surv.lexis.axis import Axis, EqualWidthSegment
from registry_surv.lexis.rates import RateGrid, RateKeys
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.patients import Patients
from registry_surv.sql import TOLERANCE, identifier, literal


class MethodSums(NamedTuple):
    """A method's own sums: a query on `patient_intervals`, by `cell` and `j`. A split has at most one."""

    weight: Literal["net", "potential"]
    """Whether it divides a patient's weight by their expected survival from diagnosis, or multiplies it."""
    sql: str
    not_with_times: tuple[str, ...] = ()
    """Its columns for which the product-limit form has no use."""


Sums = Literal["observed", "times"] | MethodSums
"""A name is that of a file sql/sums_*.sql."""
Fields = dict[str, object]

WITHOUT_WEIGHTS = {
    **dict.fromkeys(["at_risk_with_weight", "weighted_at_risk"], "at_risk"),
    **dict.fromkeys(["weighted_deaths", "squared_deaths"], "deaths"),
    "weighted_withdrawn": "withdrawn",
}
"""The sums that equal another where every patient weighs 1."""

_ADDITIVE = "hazard_before hazard_to_middle hazard_within person_years expected_deaths carried_years closing_rate"
_NO_LINES = """SELECT 0 AS line, false AS missing, 0::DOUBLE AS rate, rate AS first_rise, rate AS second_rise,
    rate AS rate_before, rate AS first_rise_before, rate AS second_rise_before"""
_EVERY_INTERVAL = """
    SELECT f.*, unnest(range(greatest(first, first_j), least(last + 1, end_j)))::SMALLINT AS j
    FROM followed f
    JOIN (SELECT segment, min(first_j) AS first_j, max(end_j) AS end_j FROM segment_years GROUP BY segment)
    USING (segment)"""


class SegmentYear(NamedTuple):
    """A row of the table segment_years. It holds the intervals from first_j up to end_j, or a part of one."""

    segment: int
    years_into_segment: int
    year_start: Fraction
    year_end: Fraction
    first_j: int
    end_j: int
    width: Fraction
    first_place: int
    """The number of its first break, where a break between two years counts in both."""

    def time_into(self, time: Fraction) -> Fraction:
        """A time of follow-up, held within this year and counted from its start."""
        return min(max(time, self.year_start), self.year_end) - self.year_start


@cache
def sql_file(name: str, package: str = __package__) -> str:
    return files(package).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def sums_sql(sums: Sums) -> str:
    return sums.sql if isinstance(sums, MethodSums) else sql_file(f"sql/sums_{sums}")


def unused_columns(sums: Sequence[Sums]) -> list[str]:
    of_methods = (name for each in sums if isinstance(each, MethodSums) for name in each.not_with_times)
    return ["weighted_entrants", "expected_survivors", *of_methods] if "times" in sums else []


def weight_of(sums: Sequence[Sums]) -> str | None:
    """The `weight` of the method's sums among them, if there are any."""
    return next((each.weight for each in sums if isinstance(each, MethodSums)), None)


def union_all(queries: Iterable[str]) -> str:
    return " UNION ALL BY NAME ".join(f"(\n{query})" for query in queries)


def table_sql(name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def column(values: Sequence[object]) -> str:
        kind = "BOOLEAN" if isinstance(values[0], bool) else "SMALLINT" if isinstance(values[0], int) else "DOUBLE"
        numbers = (value if isinstance(value, int) else float(value) for value in values)  # type: ignore[arg-type]
        return f"unnest([{', '.join(map(literal, numbers))}])::{kind}"

    listed = (f"{column(values)} AS {label}" for label, values in zip(columns, zip(*rows, strict=True), strict=True))
    return f"CREATE OR REPLACE TEMP TABLE {name} AS SELECT {', '.join(listed)}"


@dataclass(frozen=True)
class Plan:
    """The statements and queries that split one follow-up on one axis."""

    patients: Patients
    follow_up: FollowUp
    axis: Axis
    rates: RateGrid | None
    columns: Sequence[str]
    """The columns whose values make a cell."""
    batches_by_cell: bool = False
    """Whether a batch has the patients of some cells, and not those of a stretch of the file."""

    @cached_property
    def keys(self) -> RateKeys | None:
        # With `rates_until`, the rest of a patient's last interval may take any rate.
        for_ever = self.follow_up.until == "for_ever" or self.axis.rates_until is not None
        return self.rates.keys(self.axis.years, carry_for_ever=for_ever) if self.rates else None

    @cached_property
    def segments(self) -> list[EqualWidthSegment]:
        end = self.axis.breaks[-1]
        return self.axis.segments() if self.rates else [EqualWidthSegment(Fraction(0), end, end, end)]

    @cached_property
    def years(self) -> list[SegmentYear]:
        """Without rates there is nothing to change from year to year, so the whole axis is one."""
        breaks, years = self.axis.breaks, list[SegmentYear]()
        for number, segment in enumerate(self.segments):
            for year in range(math.ceil(segment.end - segment.start) if self.rates else 1):
                start = segment.start + year
                end = min(start + 1, segment.end) if self.rates else segment.end
                first, after = bisect_right(breaks, start) - 1, bisect_left(breaks, end)
                years.append(SegmentYear(number, year, start, end, first, after, segment.width, first + len(years)))
        return years

    def shared_tables(self) -> str:
        """Statements that make the macros, and the tables that serve all batches."""
        listed, breaks = ", ".join(map(identifier, self.columns)), self.axis.breaks
        cells = f"""
            SELECT *, (row_number() OVER (ORDER BY {listed}) - 1)::INT AS __cell
            FROM (SELECT DISTINCT {listed} FROM ({self.follow_up.sql(self.patients)}))"""
        intervals = [(j, *ends, self.axis.last_look_up(*ends)) for j, ends in enumerate(pairwise(breaks))]
        parts = [
            (j, *year[:3], start, end, start >= year.year_start, *map(year.time_into, (start, (start + end) / 2, end)))
            for year in self.years
            for j, start, end, _ in intervals[year.first_j : year.end_j]
        ]
        statements = [
            self.step("sql/macros"),
            table_sql("intervals", ["j", "t_start", "t_end", "last_look_up"], intervals),
            table_sql("segment_years", SegmentYear._fields, self.years),
            table_sql(
                "interval_parts",
                ["j", *SegmentYear._fields[:3], "t_start", "t_end", "opens", "since", "middle", "until"],
                parts,
            ),
            f"CREATE OR REPLACE TEMP TABLE cell_keys AS {cells if self.columns else 'SELECT 0 AS __cell'}",
            *([f"CREATE OR REPLACE TEMP TABLE rates AS {self.keys.table_sql()}"] if self.keys else []),
            f"CREATE OR REPLACE TEMP TABLE lines AS {self.step('sql/lines') if self.keys else _NO_LINES}",
        ]
        return ";\n".join(statements)

    def followed_table(self, start: int, end: int, *, by_cell: bool = False) -> str:
        """Statements that make `followed` for the positions from `start` to `end`, a segment at a time."""
        statements = [f"CREATE OR REPLACE TEMP MACRO in_batch(r) AS r >= {start} AND r < {end}"]
        for number, segment in enumerate(self.segments):
            fields: Fields = {"segment": number, "start": literal(float(segment.start))}
            fields["order"] = "ORDER BY cell" * by_cell
            if number:
                length = segment.start - self.segments[number - 1].start
                fields["first_j"] = bisect_left(self.axis.breaks, segment.start)
                fields["last_year_of_segment"] = math.ceil(length) - 1
                fields["into_last_year"] = literal(float(length % 1 or 1))
            rows = self.step(
                "sql/followed",
                fields | {"starting": self.step("sql/continuing" if number else "sql/diagnosed", fields)},
            )
            statements += [
                f"CREATE OR REPLACE TEMP MACRO takes_effect(time) AS {self._takes_effect(segment)}",
                f"CREATE OR REPLACE TEMP MACRO intervals_before(time) AS {self._intervals_before(segment)}::SMALLINT",
                f"INSERT INTO followed {rows}" if number else f"CREATE OR REPLACE TEMP TABLE followed AS {rows}",
            ]
        return ";\n".join(statements)

    def _takes_effect(self, segment: EqualWidthSegment) -> str:
        """From a birthday or New Year to the time at which it changes the rate."""
        if not self.rates:
            return literal(float(self.axis.breaks[-1]))
        if self.axis.exact_rates:
            return "time"
        return f"ceil((time - {TOLERANCE}) * {literal(float(1 / segment.spacing))}) * {literal(float(segment.spacing))}"

    def _intervals_before(self, segment: EqualWidthSegment) -> str:
        """The intervals of a year that end by a rate change. An exact change at an interval's very end is inside it."""
        if not self.rates:
            return str(self.axis.intervals)
        time = f"positive(time - 2 * {TOLERANCE})" if self.axis.exact_rates else f"(time + {TOLERANCE})"
        return f"least(floor({time} * {literal(float(1 / segment.width))}), {self.axis.intervals})"

    def at_the_ends(self) -> str:
        """For `chosen`: the interval that each patient leaves in, and the one that they enter late in."""
        late = " UNION ALL SELECT *, first FROM followed WHERE enters > 0 AND first < last"
        return "SELECT *, last AS j FROM followed" + late * self.follow_up.may_enter_late(self.patients)

    @cached_property
    def wide_segments(self) -> list[int]:
        return [number for number, segment in enumerate(self.segments) if self.rates and segment.is_wide]

    def among(self, segments: Sequence[int], column: str = "segment") -> str:
        return "true" if len(segments) == len(self.segments) else f"{column} IN ({', '.join(map(str, segments))})"

    def on_patient_intervals(
        self, query: str, chosen: str = _EVERY_INTERVAL, before: str = "", segments: Sequence[int] = ()
    ) -> str:
        """A query on the batch's `patient_intervals`, in `segments` or in all, and on any steps `before` them."""
        rows, segments = self.step("sql/patient_intervals"), segments or range(len(self.segments))
        chosen = f"FROM ({chosen}) WHERE {self.among(segments)}"
        if set(segments) & set(self.wide_segments):
            summed = ", ".join(f"sum({name}) AS {name}" for name in _ADDITIVE.split())
            rows = f"SELECT * REPLACE ({summed}) FROM (\n{rows}) GROUP BY ALL"
        return f"WITH {before} chosen AS ({chosen}), patient_intervals AS (\n{rows})\n{query}"

    def sums(self, sums: Sequence[Sums], segments: Sequence[int] = ()) -> str:
        """The batch's sums by their definitions, from a row for each patient and interval. fast/ gives the same."""
        return self.on_patient_intervals(f"FROM ({union_all(map(sums_sql, sums))})", segments=segments)

    def times(self, *, net: bool) -> str:
        """The batch's sums at each time of entry or exit."""
        hazards = {"hazard_before": "hazard_before", "hazard_at_middle": "hazard_before + hazard_to_middle"}
        ends = {"time": "exit_time", "leaves": "true", "dies": "died"}
        if self.follow_up.may_enter_late(self.patients):
            entries = zip(ends.items(), ("entry_time", "false", "false"), strict=True)
            ends = {name: f"unnest([{entry}, {exit}])" for (name, exit), entry in entries}
        query = self.step("sql/sums_times", {**ends, **(hazards if net else dict.fromkeys(hazards, "0"))})
        return self.on_patient_intervals(query, self.at_the_ends())

    def rates_needed(self, *, from_diagnosis: bool) -> str:
        """For `RateGrid.check`, the times between which each patient of the batch needs a rate."""
        until = self.axis.rates_until
        since = "0" if from_diagnosis or self.axis.rate_breaks else "first.t_start" if until is None else "enters"
        end = "last.last_look_up" if until is None else f"least(leaves, {literal(float(until))}) - 2 * {TOLERANCE}"
        end = "0" if self.follow_up.until == "for_ever" else end
        return f"""
            SELECT patient, population, age, year, {since} AS since, {end} AS until
            FROM followed f JOIN intervals first ON first.j = f.first
            JOIN intervals last ON last.j = least(f.last, {self.axis.intervals - 1})
            WHERE segment = 0 AND enters < {literal(float(until or self.axis.breaks[-1]))} - {TOLERANCE}"""

    def positions(self, *columns: str) -> str:
        """A query for the `position` by which each patient is dealt to a batch, with columns of the follow-up."""
        joins = self._fields["joins"] if self.batches_by_cell else ""
        listed = ", ".join([f"{self._fields['position']} AS position", *columns])
        return f"SELECT {listed} FROM ({self._fields['follow_up']}) f {joins}"

    def step(self, name: str, fields: Mapping[str, object] | None = None) -> str:
        return sql_file(name).format(**self._fields, **(fields or {}))

    @cached_property
    def _fields(self) -> Fields:
        same_cell = " AND ".join(f"f.{name} IS NOT DISTINCT FROM k.{name}" for name in map(identifier, self.columns))
        joins = [f"JOIN cell_keys k ON {same_cell}"] if self.columns else []
        fields: Fields = {
            # Batches are ranges of this. A large cell can still be dealt to several.
            "position": "k.__cell::BIGINT * 64 + f.__row % 64" if self.batches_by_cell else "f.__row",
            "follow_up": self.follow_up.sql(self.patients),
            "joins": " ".join([*joins, self.rates.join_sql("f")] if self.rates else joins),
            "cell": "k.__cell" if self.columns else "0",
            "first": "interval_of(f.__enters)" if self.follow_up.may_enter_late(self.patients) else "0::SMALLINT",
            "interval_of_time": self.axis.interval_sql("time"),
            "intervals": self.axis.intervals,
            "end": literal(float(self.axis.breaks[-1])),
            "tolerance": TOLERANCE,
            "line": "first_rate_change, second_rate_change, rate, first_rise, second_rise",
            "diagonal": "first_rate_change, second_rate_change, rate_before, first_rise_before, second_rise_before",
        }
        if not (self.rates and self.keys):
            nobody = "0 AS population, 0::DOUBLE AS age, 0::DOUBLE AS year"
            return fields | {"population_age_and_year": nobody, "key": 0, "lines_a_year": 0, "last_year": 10**9}
        return fields | {
            "population_age_and_year": "__population AS population, f.__age AS age, f.__year AS year",
            "key": self.keys.key_sql("population", "whole_age", "whole_year"),
            "keys_a_year": self.keys.ages,
            "keys_a_population": self.keys.ages * len(self.keys.years),
            "lines_a_year": 2 * (self.keys.ages + 1),
            "first_year": self.keys.years.start,
            "last_year": self.rates.last_year,
        }
