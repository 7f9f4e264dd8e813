"""Split follow-up at the breaks, merge it with the population's rates, and collapse it, a batch at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

import polars as pl

from registry_surv.lexis.axis import TOLERANCE, Axis
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.patients import Patients
from registry_surv.sql import Database, fetch, identifier, one_row

Sums = Literal["observed", "net", "potential"]
"""Each is a file sql/sums_*.sql. `net` and `potential` need the population hazard from diagnosis."""

_PIECES_IN_A_BATCH = 4_000_000
_PATIENT_INTERVALS_IN_A_BATCH = 2_000_000
_PART_SUMS = (
    "hazard_before",
    "hazard_to_middle",
    "hazard_within",
    "person_years",
    "expected_deaths",
    "closing_rate",
    "carried_years",
)


@cache
def _text(name: str) -> str:
    return files(__package__).joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Split:
    """One follow-up on one axis. Without `rates`, the population's hazard is 0."""

    db: Database
    patients: Patients
    follow_up: FollowUp
    axis: Axis
    rates: RateGrid | None

    def cells(self, columns: Sequence[str], sums: Sequence[Sums]) -> pl.DataFrame:
        """One row for each combination of `columns` and each interval (`__interval`, from 1) that has anyone in it.

        The sums are in the struct `__sums`, clear of the user's column names.
        """
        steps = self._prepare(columns, from_diagnosis=bool({"net", "potential"} & set(sums)))
        query = _chain(steps, "\nUNION ALL BY NAME\n".join(f"(\n{_text(f'sums_{name}')})" for name in sums))
        total = pl.DataFrame()
        for _ in self._batches(self._pieces_a_patient(), _PIECES_IN_A_BATCH):
            rows = fetch(self.db, query)
            total = (pl.concat([total, rows]) if total.width else rows).group_by("cell", "j").sum()
        self._check_rates(total, steps)
        names = [name for name in total.columns if name not in ("cell", "j")]
        total = total.select(__cell="cell", __interval=pl.col("j").cast(pl.Int32) + 1, __sums=pl.struct(names))
        return fetch(self.db, "FROM cell_keys").join(total, on="__cell").sort("__cell", "__interval").drop("__cell")

    def intervals(self, columns: Sequence[str], *, from_diagnosis: bool = False) -> Iterator[pl.DataFrame]:
        """Batches of patient-intervals, in the struct `__interval`, beside the patient's `columns`."""
        steps = self._prepare([], from_diagnosis=from_diagnosis) | {"parts": _text("all_parts")}
        listed = "".join(f", p.{identifier(name)}" for name in columns)
        query = _chain(
            steps,
            f"""SELECT i AS __interval{listed} FROM patient_intervals i JOIN patients p ON p.__row = i.patient
                WHERE in_batch(p.__row) ORDER BY i.patient, i.j""",
        )
        rows_a_patient = max(self.axis.intervals, self._pieces_a_patient())
        for _ in self._batches(rows_a_patient, _PATIENT_INTERVALS_IN_A_BATCH):
            rows = fetch(self.db, query)
            self._check_rates(rows.select(pl.col("__interval").struct.unnest()), steps)
            if rows.height:
                yield rows

    def pieces(self, *, from_diagnosis: bool) -> pl.DataFrame:
        """Each stretch of follow-up that has one population rate. It is for a few patients, not a registry."""
        query = _chain(
            self._prepare([], from_diagnosis=from_diagnosis),
            """SELECT t0 AS t_from, t1 AS t_to, attained(age, t0)::INT AS attained_age,
                   attained(year, t0)::INT AS attained_year, rate FROM pieces ORDER BY patient, t0""",
        )
        return pl.concat(fetch(self.db, query) for _ in self._batches(1, _PIECES_IN_A_BATCH))

    def _prepare(self, columns: Sequence[str], *, from_diagnosis: bool) -> dict[str, str]:
        """Make the small tables and the macros, and return the SQL of each step by name."""
        self.axis.install(self.db)
        follow_up, rates = self.follow_up.sql(self.patients), self.rates
        listed = ", ".join(map(identifier, columns))
        keys = f"SELECT *, (row_number() OVER (ORDER BY {listed}) - 1)::INT AS __cell FROM (SELECT DISTINCT {listed} FROM ({follow_up}))"
        for_ever = self.follow_up.until == "for_ever"
        self.db.execute(f"""
            CREATE OR REPLACE TEMP TABLE cell_keys AS {keys if columns else "SELECT 0 AS __cell"};
            CREATE OR REPLACE TEMP TABLE steps AS
            SELECT length::SMALLINT AS length, unnest(range(length))::SMALLINT AS step
            FROM range(1, {self._longest_run() + 1}) r(length);
            CREATE OR REPLACE TEMP MACRO attained(since, t) AS floor(since + t + {TOLERANCE});
            CREATE OR REPLACE TEMP MACRO next_turn(birthday, new_year) AS {"least(birthday, new_year) + 1" if rates else "1e9"};
            CREATE OR REPLACE TEMP MACRO rate_key(population, attained_age, attained_year) AS
                {rates.key_sql(carry_for_ever=for_ever) if rates else "0"};
            CREATE OR REPLACE TEMP MACRO overlap(a0, a1, b0, b1) AS
                CASE WHEN least(a1, b1) - greatest(a0, b0) > {TOLERANCE} THEN least(a1, b1) - greatest(a0, b0) ELSE 0 END;
        """)
        same_cell = " AND ".join(f"f.{name} IS NOT DISTINCT FROM k.{name}" for name in map(identifier, columns))
        fields = {
            "follow_up": follow_up,
            "joins": (f"JOIN cell_keys k ON {same_cell} " if columns else "") + (rates.join_sql("f") if rates else ""),
            "cell": "k.__cell" if columns else "0",
            "population": "__population" if rates else "0",
            "age": "f.age::DOUBLE" if rates else "0::DOUBLE",
            "year": "f.__year" if rates else "0::DOUBLE",
            "rate_grid": "rate_grid" if rates else "(SELECT 0 AS key, 0::DOUBLE AS rate)",
            "carried": f"attained(year, t0) > {rates.last_year}"
            if rates and (rates.carry_forward or for_ever)
            else "false",
            "walk_from": "0" if from_diagnosis else "first",
            "intervals": self.axis.intervals,
            "tolerance": TOLERANCE,
        }
        summed = (
            f"SELECT patient, j, {', '.join(f'sum({c}) AS {c}' for c in _PART_SUMS)} FROM part_hazards GROUP BY ALL"
        )
        texts = {name: _text(name) for name in ("followed", "pieces", "placed")} | {
            "parts": _text("end_parts"),
            "part_hazards": _text("part_hazards"),
            "interval_hazards": summed if self.axis.rate_changes_inside_intervals else "FROM part_hazards",
            **{name: _text(name) for name in ("patient_intervals", "whole", "whole_intervals")},
        }
        return {name: text.format(**fields) for name, text in texts.items()}

    def _longest_run(self) -> int:
        """The most intervals that one piece can cover: a year's worth, when rates change."""
        narrowest = min(end - start for start, end in zip(self.axis.breaks, self.axis.breaks[1:], strict=False))
        return min(self.axis.intervals, int(1 / narrowest) + 2) if self.rates else self.axis.intervals

    def _pieces_a_patient(self) -> int:
        """A generous mean: two a year for at most 100 years, of which half are lived, and one for each run."""
        years = min(int(self.axis.breaks[-1]) + 1, 100) if self.rates else 0
        return years * (2 if self.follow_up.until != "exit" else 1) + self.axis.runs

    def _batches(self, rows_a_patient: int, rows_in_a_batch: int) -> Iterator[None]:
        """Point the macro `in_batch` at each range of patients in turn, so that memory does not grow with them."""
        size = max(rows_in_a_batch // rows_a_patient, 1)
        first, last = one_row(
            self.db, f"SELECT min(__row), max(__row) FROM patients WHERE {self.follow_up.picked_sql()}"
        )
        for start in range(first or 0, (last or 0) + 1, size):
            self.db.execute(f"CREATE OR REPLACE TEMP MACRO in_batch(r) AS r >= {start} AND r < {start + size}")
            yield

    def _check_rates(self, rows: pl.DataFrame, steps: dict[str, str]) -> None:
        if self.rates is None or not any(rows.select(pl.col(pl.Float64).is_nan().any()).row(0)):
            return
        query = _chain(
            steps,
            """SELECT DISTINCT patient, population, attained(age, t0) AS attained_age, attained(year, t0) AS attained_year
               FROM pieces WHERE isnan(rate)""",
        )
        batches = self._batches(self._pieces_a_patient(), _PIECES_IN_A_BATCH)
        self.rates.refuse(pl.concat(fetch(self.db, query) for _ in batches))


def _chain(steps: dict[str, str], query: str) -> str:
    """The steps as named subqueries before `query`. Those that several steps read are kept, and the rest stream."""
    kept = ("followed", "placed", "patient_intervals")
    modes = {name: "MATERIALIZED" if name in kept else "" if name == "pieces" else "NOT MATERIALIZED" for name in steps}
    named = ",\n".join(f"{name} AS {modes[name]} (\n{text}\n)" for name, text in steps.items())
    return f"WITH RECURSIVE {named}\nSELECT * FROM ({query}\n)"
