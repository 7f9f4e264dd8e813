"""The SQL of a split: the files in sql/, filled in for one follow-up and axis, and chained.

A step leaves out the work that this split cannot need, such as late entry or weights, since every expression is
paid for on millions of rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from importlib.resources import files
from typing import Literal

from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import RateGrid, RateKeys
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.patients import Patients
from registry_surv.sql import TOLERANCE, identifier, literal

Sums = Literal["observed", "net", "potential"]
"""Each is a file sql/sums_*.sql. `net` and `potential` need the population hazard from diagnosis, and never meet."""
Fields = dict[str, object]

_PART_SUMS = """start_key hazard_before hazard_to_middle hazard_within person_years expected_deaths carried_years
    closing_rate"""


@cache
def sql_file(name: str) -> str:
    return files(__package__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def _times(times: Sequence[Fraction]) -> str:
    return f"[{', '.join(literal(float(time)) for time in times)}]"


@dataclass(frozen=True)
class Plan:
    patients: Patients
    follow_up: FollowUp
    axis: Axis
    rates: RateGrid | None
    columns: Sequence[str]
    """The columns whose values make a cell."""

    @cached_property
    def keys(self) -> RateKeys | None:
        # With `rates_until`, the split has checked the rates that count, and the rest of a last interval takes any.
        for_ever = self.follow_up.until == "for_ever" or self.axis.rates_until is not None
        return self.rates.keys(self.axis.years, carry_for_ever=for_ever) if self.rates else None

    def small_tables(self) -> str:
        """Statements that make `intervals`, `cell_keys` and `rates`, once for all batches."""
        listed = ", ".join(map(identifier, self.columns))
        cells = f"""
            SELECT *, (row_number() OVER (ORDER BY {listed}) - 1)::INT AS __cell
            FROM (SELECT DISTINCT {listed} FROM ({self.follow_up.sql(self.patients)}))"""
        rates = self.keys.table_sql() if self.keys else "SELECT 0 AS key, 0::DOUBLE AS rate"
        return f"""
            CREATE OR REPLACE TEMP TABLE intervals AS
            SELECT unnest(range({self.axis.intervals}))::SMALLINT AS j,
                unnest({_times(self.axis.breaks[:-1])}) AS t_start, unnest({_times(self.axis.breaks[1:])}) AS t_end;
            CREATE OR REPLACE TEMP TABLE cell_keys AS {cells if self.columns else "SELECT 0 AS __cell"};
            CREATE OR REPLACE TEMP TABLE rates AS {rates};
            CREATE OR REPLACE TEMP MACRO positive(years) AS CASE WHEN years > {TOLERANCE} THEN years ELSE 0 END"""

    def followed_table(self, start: int, end: int) -> str:
        """Statements that make `followed` for the rows from `start` to `end` of the patient file."""
        return f"""
            CREATE OR REPLACE TEMP MACRO in_batch(r) AS r >= {start} AND r < {end};
            CREATE OR REPLACE TEMP TABLE followed AS {self.step("sql/followed")}"""

    def schedule_table(self) -> str:
        return f"CREATE OR REPLACE TEMP TABLE schedule AS {self.step('sql/schedule')}"

    def on_pieces(self, query: str) -> str:
        return f"WITH RECURSIVE pieces AS (\n{self.step('sql/pieces')})\n{query}"

    def on_patient_intervals(self, query: str, parts: str | None = None) -> str:
        """A query on the batch's `patient_intervals`: all of them, or those of the query `parts`."""
        intervals = self.step("sql/part_hazards")
        if self.axis.rate_changes_inside_intervals:
            summed = ", ".join(f"sum({name})::DOUBLE AS {name}" for name in _PART_SUMS.split())
            intervals = f"SELECT * REPLACE ({summed}) FROM (\n{intervals}) GROUP BY ALL"
        parts = parts or self.step("sql/parts")
        return self.on_pieces(f", parts AS (\n{parts}), patient_intervals AS (\n{intervals})\n{query}")

    def sums(self, sums: Sequence[Sums]) -> str:
        """The batch's sums by their definitions, from a row for each patient and interval. fast/ gives the same."""
        summed = "\nUNION ALL BY NAME\n".join(f"(\n{sql_file(f'sql/sums_{name}')})" for name in sums)
        return self.on_patient_intervals(f"FROM ({summed})")

    def times(self, *, net: bool) -> str:
        """The batch's sums at each time of entry or exit, from `patient_intervals`."""
        return self.step("sql/sums_times", {"net_hazard": "hazard_before + hazard_to_middle" if net else "0"})

    def step(self, name: str, fields: Fields | None = None) -> str:
        return sql_file(name).format(**self.fields, **(fields or {}))

    @cached_property
    def fields(self) -> Fields:
        axis = self.axis
        same_cell = " AND ".join(f"f.{name} IS NOT DISTINCT FROM k.{name}" for name in map(identifier, self.columns))
        joins = [f"JOIN cell_keys k ON {same_cell}"] if self.columns else []
        fields: Fields = {
            "follow_up": self.follow_up.sql(self.patients),
            "joins": " ".join([*joins, self.rates.join_sql("f")] if self.rates else joins),
            "cell": "k.__cell" if self.columns else "0",
            "last": axis.interval_sql("leaves"),
            "interval_of_t0": axis.interval_sql("t0"),
            "interval_before_t1": axis.interval_sql(f"t1 - {2 * TOLERANCE}"),
            "changes_of_width": _times(axis.changes_of_width),
            "intervals": axis.intervals,
            "end": literal(float(axis.breaks[-1])),
            "tolerance": TOLERANCE,
        }
        return fields | self._entry_fields() | self._rate_fields() | self._part_fields()

    def _entry_fields(self) -> Fields:
        """The interval that a patient enters in, and the first that they are in from its start."""
        if not self.follow_up.may_enter_late(self.patients):
            return {"first": "0::SMALLINT", "first_whole": "0::SMALLINT"}
        begun = self.axis.interval_sql(f"enters - {2 * TOLERANCE}")
        return {
            "first": self.axis.interval_sql("enters"),
            "first_whole": f"(CASE WHEN enters > {2 * TOLERANCE} THEN {begun} + 1 ELSE 0 END)::SMALLINT",
        }

    def _rate_fields(self) -> Fields:
        if self.keys is None:
            zeros: Fields = dict.fromkeys(("population", "key", "key_of_a_year", "turning_years"), "0")
            zeros |= dict.fromkeys(("age", "year", "birthday", "new_year"), "0::DOUBLE")
            return zeros | {"carried": "false", "turns_in_effect": "turns"}
        at_next_look_up = f"""(
            SELECT turns.* REPLACE (look_up AS t) FROM turns
            ASOF JOIN (SELECT unnest({_times(self.axis.look_ups())}) AS look_up) ON t - {TOLERANCE} <= look_up)"""
        return {
            "population": "__population",
            "age": "f.age::DOUBLE",
            "year": "f.__year",
            "key": self.keys.key_sql("population", "whole_age", "whole_year"),
            "key_of_a_year": self.keys.ages,
            "birthday": self.axis.turn_sql("to_birthday"),
            "new_year": self.axis.turn_sql("to_new_year"),
            "turning_years": self.axis.years,
            "turns_in_effect": "turns" if self.axis.exact_rates else at_next_look_up,
            "carried": self.keys.carried_sql("key"),
        }

    def _part_fields(self) -> Fields:
        """A piece covers each of its intervals from end to end, unless rates change inside intervals."""
        if not self.axis.rate_changes_inside_intervals:
            return {
                "years_to_middle": "(t_end - t_start) * 0.5::DOUBLE",
                "years_within": "(t_end - t_start)",
                "years_at_risk": "positive(least(t_end, leaves) - greatest(t_start, enters))",
            }
        return {
            "years_to_middle": "positive(least(t1, (t_start + t_end) / 2) - greatest(t0, t_start))",
            "years_within": "positive(least(t1, t_end) - greatest(t0, t_start))",
            "years_at_risk": "positive(least(t1, t_end, leaves) - greatest(t0, t_start, enters))",
        }
