"""The SQL of a split: the files in sql/, filled in for one follow-up and axis, and chained.

A step leaves out the work that this split cannot need, such as late entry or weights, since every expression is
paid for on millions of rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Literal

from registry_surv.lexis.axis import TOLERANCE, Axis
from registry_surv.lexis.rates import RateGrid, RateKeys
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.patients import Patients
from registry_surv.sql import identifier, literal

Sums = Literal["observed", "net", "potential"]
"""Each is a file sql/sums_*.sql. `net` and `potential` need the population hazard from diagnosis, and never meet."""

_PART_SUMS = (
    "start_key",
    "hazard_before",
    "hazard_to_middle",
    "hazard_within",
    "person_years",
    "expected_deaths",
    "carried_years",
    "closing_rate",
)
# For whole.sql: the first term of each series, the ratio of one term to the last, and the factor of `v_factor`.
_SERIES = {
    "net": ("exp(hazard + rate * (to_origin + (j + 0.5::DOUBLE) * width))", "1 / survival", "rate"),
    "potential": ("exp(-hazard - rate * (to_origin + j * width))", "survival", "1 - survival"),
}


@cache
def _text(name: str) -> str:
    return files(__package__).joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")


def _times(times: Sequence[object]) -> str:
    return f"[{', '.join(literal(float(time)) for time in times)}]"  # type: ignore[arg-type]


def _overlap(start: str, end: str) -> str:
    return f"positive({end} - {start})"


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
        return self.rates and self.rates.keys(self.axis.years, carry_for_ever=self.follow_up.until == "for_ever")

    def small_tables(self) -> str:
        """Statements that make `intervals`, `cell_keys` and `rates`, once for all batches."""
        listed = ", ".join(map(identifier, self.columns))
        cells = f"""
            SELECT *, (row_number() OVER (ORDER BY {listed}) - 1)::INT AS __cell
            FROM (SELECT DISTINCT {listed} FROM ({self.follow_up.sql(self.patients)}))"""
        return f"""
            CREATE OR REPLACE TEMP TABLE intervals AS
            SELECT unnest(range({self.axis.intervals}))::SMALLINT AS j,
                unnest({_times(self.axis.breaks[:-1])}) AS t_start, unnest({_times(self.axis.breaks[1:])}) AS t_end;
            CREATE OR REPLACE TEMP TABLE cell_keys AS {cells if self.columns else "SELECT 0 AS __cell"};
            CREATE OR REPLACE TEMP TABLE rates AS {self.keys.table_sql() if self.keys else "SELECT 0 AS key, 0::DOUBLE AS rate"};
            CREATE OR REPLACE TEMP MACRO positive(years) AS CASE WHEN years > {TOLERANCE} THEN years ELSE 0 END"""

    def batch_tables(self, start: int, end: int) -> str:
        """Statements that make `followed` and `schedule` for the rows from `start` to `end` of the patient file."""
        return f"""
            CREATE OR REPLACE TEMP MACRO in_batch(r) AS r >= {start} AND r < {end};
            CREATE OR REPLACE TEMP TABLE followed AS {self._step("followed")};
            CREATE OR REPLACE TEMP TABLE schedule AS {self._step("schedule")}"""

    def on_pieces(self, query: str) -> str:
        return f"WITH RECURSIVE pieces AS (\n{self._step('pieces')})\n{query}"

    def on_patient_intervals(self, query: str) -> str:
        """A query on every patient-interval of the batch."""
        return self.on_pieces(f", parts AS (\n{self._step('all_parts')}), {self._patient_intervals()}\n{query}")

    def sums(self, sums: Sequence[Sums], longest: int) -> str:
        """The batch's sums. Only the intervals at the ends of pieces become rows; `longest` is the most in a piece."""
        kind = next((name for name in sums if name in _SERIES), None)
        whole = (
            [self._whole(kind, length) for length in range(1, max(longest, 1) + 1)] if kind else [self._whole(None, 0)]
        )
        summed = "\nUNION ALL BY NAME\n".join(f"(\n{_text(f'sums_{name}')})" for name in sums)
        return self.on_pieces(f""",
            placed AS MATERIALIZED (\n{self._step("placed")}),
            parts AS (\n{self._step("end_parts")}), {self._patient_intervals()},
            whole AS (\n{" UNION ALL ".join(whole)}),
            whole_intervals AS MATERIALIZED (\n{self._step("whole_intervals")})
            FROM ({summed})""")

    def _patient_intervals(self) -> str:
        parts = self._step("part_hazards")
        if self.axis.rate_changes_inside_intervals:
            summed = ", ".join(f"sum({name})::DOUBLE AS {name}" for name in _PART_SUMS)
            parts = f"SELECT * REPLACE ({summed}) FROM (\n{parts}) GROUP BY ALL"
        return f"patient_intervals AS MATERIALIZED (\n{parts})"

    def _whole(self, kind: str | None, length: int) -> str:
        weighted = "weight * " if self.follow_up.weight else ""
        fields = {
            "length": "length",
            "of_length": "length > 0",
            "terms": "",
            "series": "[0::DOUBLE] AS v, v AS v_factor",
        }
        if kind:
            first, ratio, factor = _SERIES[kind]
            later = "".join(f", v{n - 1} * ratio AS v{n}" for n in range(1, length))
            v, v_factor = (", ".join(f"sum(v{n}{times})" for n in range(length)) for times in ("", " * factor"))
            fields = {
                "length": f"{length}::SMALLINT",
                "of_length": f"length = {length}",
                "terms": f", {ratio} AS ratio, {factor} AS factor, {weighted}{first} AS v0{later}",
                "series": f"[{v}] AS v, [{v_factor}] AS v_factor",
            }
        carried = self._fields["carried"]
        return _text("whole").format(
            **fields,
            weighted=weighted,
            weights="sum(weight)" if weighted else "count(*)::DOUBLE",
            carried_patients="0" if carried == "false" else f"sum(({carried})::INT)::BIGINT",
        )

    def _step(self, name: str) -> str:
        return _text(name).format(**self._fields)

    @cached_property
    def _fields(self) -> dict[str, object]:
        axis, end = self.axis, literal(float(self.axis.breaks[-1]))
        same_cell = " AND ".join(f"f.{name} IS NOT DISTINCT FROM k.{name}" for name in map(identifier, self.columns))
        joins = [
            f"JOIN cell_keys k ON {same_cell}" if self.columns else "",
            self.rates.join_sql("f") if self.rates else "",
        ]
        common = {
            "follow_up": self.follow_up.sql(self.patients),
            "joins": " ".join(joins),
            "cell": "k.__cell" if self.columns else "0",
            "last": axis.interval_sql("leaves"),
            "interval_of_t0": axis.interval_sql("t0"),
            "interval_before_t1": axis.interval_sql(f"t1 - {2 * TOLERANCE}"),
            "cuts": _times(axis.cuts(keep_short=self.rates is not None)),
            "intervals": axis.intervals,
            "end": end,
            "tolerance": TOLERANCE,
        }
        return common | self._entry_fields() | self._rate_fields() | self._part_fields()

    def _entry_fields(self) -> dict[str, object]:
        late = self.follow_up.may_enter_late(self.patients)
        return {
            "first": self.axis.interval_sql("enters") if late else "0::SMALLINT",
            "first_whole": f"CASE WHEN enters > {2 * TOLERANCE} THEN {self.axis.interval_sql(f'enters - {2 * TOLERANCE}')} + 1::SMALLINT ELSE 0::SMALLINT END"
            if late
            else "0::SMALLINT",
            "along": ", first_whole" * late + ", weight" * bool(self.follow_up.weight),
            "whole_from": "greatest(whole_from, first_whole)" if late else "whole_from",
            "enters_here": " OR first_whole > touch_from AND first_whole <= touch_to" * late,
            "may_start_inside": late or self.axis.rate_changes_inside_intervals,
        }

    def _rate_fields(self) -> dict[str, object]:
        if self.keys is None:
            zero = dict.fromkeys(("population", "key", "key_of_a_year", "turning_years"), "0")
            return (
                zero
                | dict.fromkeys(("age", "year", "birthday", "new_year"), "0::DOUBLE")
                | {"carried": "false", "turns_in_effect": "turns"}
            )
        at_next_look_up = f"""(
            SELECT turns.* REPLACE (look_up AS t)
            FROM turns ASOF JOIN (SELECT unnest({_times(self.axis.look_ups())}) AS look_up) ON t - {TOLERANCE} <= look_up)"""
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

    def _part_fields(self) -> dict[str, object]:
        """A piece covers each of its intervals from end to end, unless rates change inside intervals."""
        if not self.axis.rate_changes_inside_intervals:
            return {
                "years_to_middle": "(t_end - t_start) * 0.5::DOUBLE",
                "years_within": "(t_end - t_start)",
                "years_at_risk": _overlap("greatest(t_start, enters)", "least(t_end, leaves)"),
            }
        return {
            "years_to_middle": _overlap("greatest(t0, t_start)", "least(t1, (t_start + t_end) / 2)"),
            "years_within": _overlap("greatest(t0, t_start)", "least(t1, t_end)"),
            "years_at_risk": _overlap("greatest(t0, t_start, enters)", "least(t1, t_end, leaves)"),
        }
