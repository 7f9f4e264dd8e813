"""Sums without a row for each patient and interval.

Only the intervals in which a patient enters or leaves become rows. Through the others, what a patient adds to the sums
changes only at a birthday or a New Year. So a year of follow-up is two changes, and those of a cell are added up at
each break before they are spread over the year's intervals. With f(k) for what a patient adds in stretch k:

    the first rate change    f(1) - f(2) before it
    the second               f(2) before it, and f(3) after it
    an exit in the year      -f(3) after it
    an entry in the year     -f(1) before it

An exact rate changes inside an interval. That interval gets the rate of its start, and then a correction.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from registry_surv.lexis.fast.series import HIGHEST_RATE, WeightSeries
from registry_surv.lexis.plan import Fields, Plan, Sums, sql_file, sums_sql, table_sql, union_all, weight_of
from registry_surv.sql import TOLERANCE

_BEFORE, _AFTER, _INTERVAL_BEFORE = range(3)
_CHANGES = ("0", "first_rate_change", "second_rate_change")
Values = dict[str, str]
"""For each of the sums, what a row of `years` adds to it."""


class _Change(NamedTuple):
    place: str
    which: str
    sides: dict[int, Values]
    columns: str = ""


@dataclass(frozen=True)
class FastSums:
    plan: Plan
    sums: Sequence[Sums]
    highest_rate: float

    @cached_property
    def segments(self) -> list[int]:
        """Those that it serves. An interval wider than a year has no constant rate, and is summed by rows."""
        every = range(len(self.plan.segments)) if self.highest_rate <= HIGHEST_RATE else ()
        return [number for number in every if number not in self.plan.wide_segments]

    @cached_property
    def tables(self) -> str:
        """Statements that make the tables that `query` needs."""
        years = [year for year in self.plan.years if year.segment in self.segments]
        sides = [
            (year.first_place + j - year.first_j, side, *ends)
            for year in years
            for j in range(year.first_j, year.end_j + 1)
            for side, ends in enumerate([(year.first_j, j), (j, year.end_j), (max(j - 1, year.first_j), j)])
        ]
        statements = [table_sql("sides", ["place", "side", "from_j", "to_j"], sides)]
        if self._kind:
            ends = list(pairwise(self.plan.axis.breaks))
            times = {j: [end - y.year_start for end in ends[j]] for y in years for j in range(y.first_j, y.end_j)}
            start, end = np.array(list(times.values()), dtype=float).T - 0.5
            at = (start, (start + end) / 2) if self._kind == "net" else (-start, -end)
            rows = np.hstack([self._series.coefficients(each) for each in at]).tolist()
            names = [f"{name}{n}" for name in ("at_start", "at_later") for n in range(self._series.size)]
            statements.append(
                table_sql("coefficients", ["j", *names], ((j, *row) for j, row in zip(times, rows, strict=True)))
            )
        return ";\n".join(statements)

    def query(self, cells: range, *, carries: bool) -> str:
        """Rows that add up to `plan.sums`, where `followed` has these cells. Anyone at a carried rate `carries`."""
        plan, late = self.plan, self.plan.follow_up.may_enter_late(self.plan.patients)
        places, first = plan.axis.intervals + len(plan.years), "first + (enters > 0)::SMALLINT"
        changes = list(self._changes(carries=carries, late=late))
        names = list(dict.fromkeys(name for each in changes for values in each.sides.values() for name in values))
        fields: Fields = {
            "first_cell": cells.start,
            "places": places,
            "opens": f"later({first} - first_j, 0::SMALLINT)" if late else "0::SMALLINT",
            "not_too_early": f"{first} < y.end_j AND {first} < f.last" if late else "true",
            "summed": ", ".join(f"sum({name}) AS {name}" for name in names),
            "values": ", ".join(f"{sql} AS {name}" for name, sql in self._whole(names).items()),
            "join_coefficients": "JOIN coefficients USING (j)" if self._kind else "",
        }
        steps = f"""
            years AS NOT MATERIALIZED (\n{plan.step("fast/years", fields)}),
            changes AS ({union_all(plan.step("fast/changes", fields | _fields_of(each, names)) for each in changes)}),
            whole_intervals AS (\n{plan.step("fast/whole_intervals", fields)}),"""
        files = [
            sql for each in self.sums for sql in (sums_sql(each), sql_file(f"fast/whole_{weight_of([each]) or each}"))
        ]
        fast = plan.on_patient_intervals(f"FROM ({union_all(files)})", plan.at_the_ends(), steps, self.segments)
        return union_all([fast, plan.sums(self.sums, plan.wide_segments)]) if plan.wide_segments else fast

    @cached_property
    def _kind(self) -> str | None:
        return weight_of(self.sums)

    @cached_property
    def _series(self) -> WeightSeries:
        return WeightSeries(self.highest_rate)

    @property
    def _weighted(self) -> str:
        return "weight * " if self.plan.follow_up.weight else ""

    def _changes(self, *, carries: bool, late: bool) -> Iterator[_Change]:
        plan, is_exact = self.plan, bool(self.plan.rates) and self.plan.axis.exact_rates
        one, two, three = (self._adds(stretch, carries=carries) for stretch in (1, 2, 3))
        steady = [n for n in self.segments if not plan.rates or (not is_exact and plan.segments[n].has_one_look_up)]
        changing = plan.among([number for number in self.segments if number not in steady])
        if steady:
            yield _Change("closes", plan.among(steady), {_BEFORE: one}, self._terms(1))
        if late:
            yield _Change("opens", f"{plan.among(self.segments)} AND opens > 0", {_BEFORE: _minus(one)}, self._terms(1))
        if len(steady) == len(self.segments):
            return
        yield _Change("closes", f"{changing} AND closes < per_year", {_AFTER: _minus(three)}, self._terms(3))
        differences = {name: f"{one[name]} - ({two[name]})" for name in one if one[name] != two[name]}
        for stretch, sides in enumerate([{_BEFORE: differences}, {_BEFORE: two, _AFTER: three}], 1):
            place = f"earlier(to_{_CHANGES[stretch]}{' + 1::SMALLINT' * is_exact}, closes)"
            columns = self._terms(stretch) + self._terms(stretch + 1)
            if is_exact:
                own, sides[_INTERVAL_BEFORE] = self._correction(stretch, carries=carries, late=late)
                columns += own
            yield _Change(f"later({place}, opens)" if late else place, changing, sides, columns)

    @property
    def _term_count(self) -> int:
        """The weight times the rate takes one more."""
        return self._series.size + (self._kind == "net") if self._kind else 0

    def _terms(self, stretch: int) -> str:
        first = f"{self._weighted}exp({'-' * (self._kind != 'net')}hazard{stretch})"
        each = (f"term{stretch}_{n - 1} * rate{stretch}" if n else first for n in range(self._term_count))
        return "".join(f", {sql} AS term{stretch}_{n}" for n, sql in enumerate(each))

    def _adds(self, stretch: int, *, carries: bool) -> Values:
        """What a patient adds to each interval of a stretch. Every sum is paid for on millions of rows."""
        weighted, values = self._weighted, {"patients": "1"}
        values |= {"with_weight": "sign(weight)", "weight": "weight"} if weighted else {}
        values |= {"rate": f"{weighted}rate{stretch}"} if self.plan.rates else {}
        values |= {"carried": _is_carried(stretch)} if carries else {}
        if self.plan.rates and self.plan.axis.rates_until is None:  # the product-limit form has no use for the mean p*
            values["survival"] = f"{weighted}exp(-rate{stretch} * width)"
        return values | {f"term{n}": f"term{stretch}_{n}" for n in range(self._term_count)}

    def _correction(self, stretch: int, *, carries: bool, late: bool) -> tuple[str, Values]:
        """For the interval in which a stretch ends, its true values less those at that stretch's rate."""
        to, rate = f"to_{_CHANGES[stretch]}", f"rate{stretch}"
        # Where both changes are in one interval, the first has both.
        applies = [f"{to} < closes", *[f"{to} >= opens"] * late, *[f"{to} > to_first_rate_change"] * (stretch == 2)]
        rises = list(zip(("first_rise", "second_rise"), _CHANGES[1:], strict=True))[stretch - 1 :]

        def beyond(time: str) -> str:
            return " + ".join(f"{rise} * above_zero({time} - {change})" for rise, change in rises)

        columns = {
            "applies": f"({' AND '.join(applies)})::DOUBLE",
            "since": f"{to} * width",
            "more": f"applies * ({beyond('since + width')})",
            "fewer_survive": f"exp(-{rate} * width - more) - exp(-{rate} * width)",
        }
        values = {"rate": f"{self._weighted}more / width"}
        if self.plan.axis.rates_until is None:
            values["survival"] = f"{self._weighted}fewer_survive"
        if carries:
            share = "positive(since + width - greatest(since, carried_from)) / width"
            values["part_carried"] = f"applies * ({share} - {_is_carried(stretch)})"
        if self._kind == "net":
            middle = "since + 0.5::DOUBLE * width"
            columns["v"] = f"{self._weighted}exp(hazard{stretch} + {rate} * ({middle} - 0.5::DOUBLE))"
            columns["more_v"] = f"v * (exp(applies * ({beyond(middle)})) - 1)"
            values |= {"more_v": "more_v", "more_factor": f"more_v * {rate} + (v + more_v) * more / width"}
        elif self._kind:
            alive = f"exp(-hazard{stretch} - {rate} * (since - 0.5::DOUBLE))"
            values["more_factor"] = f"-{self._weighted}{alive} * fewer_survive"
        return "".join(f", {sql} AS {name}" for name, sql in columns.items()), values

    def _whole(self, names: Sequence[str]) -> Values:
        """The columns of whole_intervals.sql, from the sums that there are."""

        def at(time: str, skip: int = 0) -> str:
            return "(" + " + ".join(f"{time}{n} * term{n + skip}" for n in range(self._series.size)) + ")"

        def summed(name: str, otherwise: str = "0") -> str:
            return name if name in names else otherwise

        weight = summed("weight", "patients")
        values = {"weight": weight, "rate": summed("rate"), "survival": summed("survival", weight)}
        if self._kind == "net":
            values |= {"v": f"{at('at_later')} + {summed('more_v')}", "v_opening": at("at_start")}
            values["v_factor"] = f"{at('at_later', skip=1)} + {summed('more_factor')}"
        elif self._kind:
            values |= {
                "v": at("at_start"),
                "v_factor": f"{at('at_start')} - {at('at_later')} + {summed('more_factor')}",
            }
        any_weight = summed("with_weight", "patients")
        return {
            "with_weight": any_weight,
            "carried": f"positive({summed('carried')} + {summed('part_carried')})::DOUBLE",
            **{
                name: f"CASE WHEN s.{any_weight} > 0 THEN above_zero(({sql})::DOUBLE) ELSE 0 END"
                for name, sql in values.items()
            },
        }


def _is_carried(stretch: int) -> str:
    return f"({_CHANGES[stretch - 1]} + {TOLERANCE} >= carried_from)::DOUBLE"


def _minus(values: Values) -> Values:
    return {name: f"-{sql}" for name, sql in values.items()}


def _fields_of(change: _Change, names: Sequence[str]) -> Fields:
    """For changes.sql. Counts are held as doubles too, which are exact at their size."""
    distinct = dict.fromkeys(sql.removeprefix("-") for values in change.sides.values() for sql in values.values())
    alias = {sql: f"sum{number}" for number, sql in enumerate(distinct)}

    def total(sql: str | None) -> str:
        return "0::DOUBLE" if sql is None else "-" * sql.startswith("-") + alias[sql.removeprefix("-")]

    def by_side(values: Sequence[str]) -> str:
        return f"unnest([{', '.join(values)}])" if len(values) > 1 else values[0]

    each = {name: [total(values.get(name)) for values in change.sides.values()] for name in names}
    each["side"] = list(map(str, change.sides))
    return {
        "place": change.place,
        "which": change.which,
        "columns": change.columns,
        "sums": ", ".join(
            f"{'count(*)' if sql == '1' else f'sum({sql})'}::DOUBLE AS {name}" for sql, name in alias.items()
        ),
        "by_side": ", ".join(f"{by_side(values)} AS {name}" for name, values in each.items()),
    }
