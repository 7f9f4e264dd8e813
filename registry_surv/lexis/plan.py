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

# Of 1, 3, 4, 6 and 12 intervals, 4 was quickest: longer blocks sum terms that no interval uses, shorter make more rows.
_SERIES_BLOCK = 4
# For whole.sql: a block's first term, the ratio of each term to the one before, and the factor in `v_factor`.
_SERIES = {
    "net": ("exp(hazard_at_j + hazard_within * (skipped + 0.5::DOUBLE))", "1 / survival", "rate"),
    "potential": ("exp(-hazard_at_j - hazard_within * skipped)", "survival", "1 - survival"),
}
_PART_SUMS = """start_key hazard_before hazard_to_middle hazard_within person_years expected_deaths carried_years
    closing_rate"""
_EITHER_END = """unnest([
    CASE WHEN touch_from < whole_from AND touch_from < touch_to THEN touch_from END,
    CASE WHEN whole_from <= whole_to AND whole_to < touch_to THEN whole_to END])"""


@cache
def _text(name: str) -> str:
    return files(__package__).joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")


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
        for_ever = self.follow_up.until == "for_ever"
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

    def batch_tables(self, start: int, end: int) -> str:
        """Statements that make `followed` and `schedule` for the rows from `start` to `end` of the patient file."""
        return f"""
            CREATE OR REPLACE TEMP MACRO in_batch(r) AS r >= {start} AND r < {end};
            CREATE OR REPLACE TEMP TABLE followed AS {self._step("followed")};
            CREATE OR REPLACE TEMP TABLE schedule AS {self._step("schedule")}"""

    def on_pieces(self, query: str) -> str:
        return f"WITH RECURSIVE pieces AS (\n{self._step('pieces')})\n{query}"

    def on_patient_intervals(self, query: str, parts: Literal["all_parts", "end_parts"]) -> str:
        """A query on the batch's `patient_intervals`: all of them, or those that no piece fills."""
        intervals = self._step("part_hazards")
        if self.axis.rate_changes_inside_intervals:
            summed = ", ".join(f"sum({name})::DOUBLE AS {name}" for name in _PART_SUMS.split())
            intervals = f"SELECT * REPLACE ({summed}) FROM (\n{intervals}) GROUP BY ALL"
        return self.on_pieces(f", parts AS (\n{self._step(parts)}), patient_intervals AS (\n{intervals})\n{query}")

    def sums(self, sums: Sequence[Sums], cells: int) -> str:
        """Rows that add up to the batch's sums."""
        kind = next((name for name in sums if name in _SERIES), None)
        longest = self.axis.most_intervals_with_one_rate if self.rates else self.axis.intervals
        size = min(longest, _SERIES_BLOCK) if kind else longest
        blocks = cells * self.axis.intervals * size
        # DuckDB groups by a key of 16 bits without hashing it.
        fields: Fields = {"block_size": size, "block_type": "USMALLINT" if 1000 < blocks < 2**16 else "BIGINT"}
        fields |= self._series_fields(kind, size)
        summed = "\nUNION ALL BY NAME\n".join(f"(\n{_text(f'sums_{name}')})" for name in sums)
        query = f""",
            blocks AS (
                SELECT length, skipped::DOUBLE AS skipped,
                    (skipped * {size} + least(length - skipped, {size}) - 1)::INT AS block_shift
                FROM (SELECT length::SMALLINT AS length, unnest(range(0, length, {size})) AS skipped
                      FROM range(1, {longest + 1}) r(length))),
            whole AS (\n{self._step("whole", fields)}),
            whole_intervals AS (\n{self._step("whole_intervals", fields)})
            FROM ({summed})"""
        return self.on_patient_intervals(query, "end_parts")

    def _series_fields(self, kind: str | None, size: int) -> Fields:
        weighted, carried = "weight * " if self.follow_up.weight else "", self._fields["carried"]
        fields: Fields = {
            "weighted": weighted,
            "weights": "sum(weight)" if weighted else "count(*)::DOUBLE",
            "carried_patients": "0" if carried == "false" else f"sum(({carried})::INT)::BIGINT",
        }
        if kind is None:
            return fields | {"terms": "", "ratios": "", "series": "[]::DOUBLE[] AS v, []::DOUBLE[] AS v_factor"}
        first, ratio, factor = _SERIES[kind]
        v, v_factor = (", ".join(f"sum(v{n}{times})" for n in range(size)) for times in ("", " * factor"))
        return fields | {
            "ratios": f", {ratio} AS ratio, {factor} AS factor",
            "terms": f", {weighted}{first} AS v0" + "".join(f", v{n - 1} * ratio AS v{n}" for n in range(1, size)),
            "series": f"[{v}] AS v, [{v_factor}] AS v_factor",
        }

    def _step(self, name: str, fields: Fields | None = None) -> str:
        return _text(name).format(**self._fields, **(fields or {}))

    @cached_property
    def _fields(self) -> Fields:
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
            "width": literal(float(axis.breaks[1])) if len(axis.changes_of_width) == 1 else "width",
            "intervals": axis.intervals,
            "end": literal(float(axis.breaks[-1])),
            "tolerance": TOLERANCE,
        }
        return fields | self._end_fields() | self._rate_fields() | self._part_fields()

    def _end_fields(self) -> Fields:
        """An interval is not whole if the patient leaves in it, enters late inside it, or changes rate inside it."""
        late, ragged = self.follow_up.may_enter_late(self.patients), self.axis.rate_changes_inside_intervals
        begun = self.axis.interval_sql(f"enters - {2 * TOLERANCE}")
        years_to_j = ["years_to_whole"] * ragged + ["(j - whole_from) * width"] * late
        return {
            "first": self.axis.interval_sql("enters") if late else "0::SMALLINT",
            "first_whole": f"(CASE WHEN enters > {2 * TOLERANCE} THEN {begun} + 1 ELSE 0 END)::SMALLINT"
            if late
            else "0::SMALLINT",
            "first_whole_here": "greatest(whole_from, first_whole)" if late else "whole_from",
            "hazard_at_j": f"hazard + rate * ({' + '.join(years_to_j)})" if years_to_j else "hazard",
            "has_ends": "whole_to > last"
            + " OR ragged" * ragged
            + " OR first_whole > whole_from AND first_whole <= whole_to" * late,
            "end_intervals": _EITHER_END if late or ragged else "last",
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
