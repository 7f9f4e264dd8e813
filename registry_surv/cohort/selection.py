"""One analysis's patients, after `where` and the design, in strata."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.codes import code_label
from registry_surv.cohort.similar_labels import similar_label_warnings
from registry_surv.cohort.strata import MOST_STRATA, build_strata, with_windows
from registry_surv.cohort.study import Study
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.estimates.notes import NOTE_COLUMNS, english, map_cells
from registry_surv.estimates.tables import ResultTable, Table
from registry_surv.ingest.redaction import NOT_SHOWN
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.window import follow_ups_of
from registry_surv.spec.analysis import Analysis, SurvivalAnalysis
from registry_surv.spec.cases import CaseAnalysis
from registry_surv.sql import ELIGIBLE, TOLERANCE, identifier, literal, one_row
from registry_surv.validate.conditions import explaining_failed_conditions
from registry_surv.validate.partial_totals import CutLabel, find_cut_labels, warnings_of_cuts

T = TypeVar("T")
_CUT = {"cut_by_where": "True if `where` keeps only part of what the stratum's labels name: see run.cut_labels"}
_SET_ROBUST = "the standard errors and limits count them as such. For sampling weights set `robust: true`"
_FOLLOWED = """count(*) AS __patients, count(*) FILTER (__new) AS __diagnosed, bool_or(__enters > 0) AS __late,
    count(*) FILTER (__weight IS NULL OR __weight < 0 OR NOT isfinite(__weight)) AS __bad_weights"""


class MemoryRequest(NamedTuple):
    """The memory that an analysis asks for: see `reserve` in memory.py."""

    size: float
    kept: float
    subject: str
    remedy: str
    is_deferred: bool = False


class Selection:
    """One analysis's patients and strata, numbered from 0 in the order of the results. It holds only counts."""

    def __init__(self, study: Study, name: str, spec: Analysis) -> None:
        self.study, self.name, self.spec = study, name, spec
        self.keys = [study.patients.column(name).key for name in spec.by]
        self.cases, self.eligible_rows = None, study.patients.analysed
        """For an analysis that counts cases, which rows those are; and the number of rows that `where` picks from."""
        if isinstance(spec, CaseAnalysis):
            self.cases = study.cases(spec)
            self.eligible_rows += sum(self.cases.added_back.values()) - sum(self.cases.excluded.values())
            for message in self.cases.doubts() if spec.case_exclusions is None else ():
                self.warn(message)
        self.follow_ups = follow_ups_of(spec, study.pipeline.patients, self.cases.sql if self.cases else ELIGIBLE)
        self.left_out: dict[str, int] = {}
        self.not_standardised = 0
        self.counted = "true"
        """The condition for a row to count, if the kind leaves some out by their dates."""
        self.is_patient_level = False
        """Whether the labels in its results stand for single patients."""
        self.need: MemoryRequest | None = None
        self.reserved = 0.0
        """The bytes that memory.py has set aside for the analysis."""
        self._kept: dict[str, Any] = {}
        with explaining_failed_conditions(f"the analysis {name}"):
            picked = self._count(f"FROM patients WHERE {self.follow_ups[0].picked_sql()}", "count(*) AS __patients")
        self.picked = int(picked["__patients"].sum())
        self.horizon = spec.horizon if isinstance(spec, SurvivalAnalysis) else None
        self.in_time = f"__enters < {literal(self.horizon - TOLERANCE)}" if self.horizon else "true"
        """The condition for a row to enter before the last break."""
        counts = [self._count(rows, _FOLLOWED) for rows in self.rows_sql()]
        followed = with_windows(counts)
        self._check_followed(counts)
        self._strata = build_strata(study.patients, spec, [f.window for f in self.follow_ups], picked, followed)
        self._check_strata(len(self._strata.window))
        self.strata = pl.DataFrame({"stratum": np.arange(len(self._strata.window))})
        sizes = self._pool(counts, [], pl.col("__patients", "__diagnosed").sum()).sort("__stratum")
        self.patients = sizes["__patients"].to_numpy()
        """The number of patients in each stratum."""
        self.diagnosed = sizes["__diagnosed"].to_numpy()
        """Those of them who were diagnosed in its window."""
        self.late_entry = bool(followed["__late"].any())
        """Whether anyone enters late, in any window."""
        self.followed = int(followed["__patients"].sum()) if len(counts) == 1 else self.count_where()
        is_cut = self.picked < self.eligible_rows
        self.cut_labels = find_cut_labels(study.db, study.pipeline, study.patients, spec) if is_cut else []
        for message in warnings_of_cuts(self.cut_labels, study.patients.codes):
            self.warn(message)
        for column in map(study.patients.column, spec.by):
            for message in similar_label_warnings(column, picked, study.patients.codes):
                self.warn(message)

    def _check_strata(self, count: int, most: int = MOST_STRATA) -> None:
        if count > most:
            raise PipelineError(f"{self.name}: 'by' makes over {most:,} strata, which is the limit. Group its columns.")

    def _check_followed(self, counts: list[pl.DataFrame]) -> None:
        if not self.picked:
            everyone = count_of(self.eligible_rows, "patient")
            raise DataError(
                f"{self.name}: none of the {everyone} meets 'where', so nobody is left. Check the condition."
            )
        empty = sum(window.is_empty() for window in counts)
        if empty == len(counts):
            wanted = "is followed under this design" if self.follow_ups[0].timed else "was diagnosed in its years"
            raise DataError(
                f"{self.name}: none of the {count_of(self.picked, 'patient')} {wanted}, "
                "so nobody is left. Check its dates."
            )
        if bad := max(int(window["__bad_weights"].sum()) for window in counts):
            weight = self.follow_ups[0].weight
            raise DataError(
                f"{self.name}: the weight ({weight}) is negative or missing for {count_of(bad, 'patient')}. "
                f"Correct it, or leave them out with 'where: {weight} >= 0'."
            )
        if empty and self.follow_ups[0].timed:
            self.warn(f"Nobody is followed in {count_of(empty, 'window')}, which the tables leave out.")

    # The patients

    @property
    def rates(self) -> RateGrid:
        assert self.has_popmort, "the analysis states its need of popmort"
        return self.study.rates[self.name]

    @property
    def has_popmort(self) -> bool:
        return self.name in self.study.rates

    def has(self, column: str) -> bool:
        return self.study.has(column)

    def rows_sql(self, **changes: Any) -> list[str]:
        """For each window, the query of those who are followed in it."""
        return [replace(follow_up, **changes).sql(self.study.pipeline.patients) for follow_up in self.follow_ups]

    def all_rows_sql(self, **changes: Any) -> str:
        """The rows of all windows as one query. A patient has a row for each window."""
        return " UNION ALL ".join(f"({rows})" for rows in self.rows_sql(**changes))

    @property
    def most_strata_a_patient(self) -> int:
        """In one window. Totals and overlapping labels make it more than one."""
        return max(self._strata.members.group_by(*self.keys, "__window").len()["len"], default=1)

    def assign(self, windows: Iterable[pl.DataFrame], first_window: int = 0) -> pl.DataFrame:
        """Each window's rows, which have the key columns, once for each `__stratum` that they are in."""
        rows = with_windows(windows, first_window)
        return rows.join(self._strata.members, on=[*self.keys, "__window"], nulls_equal=True, maintain_order="left")

    # Counts

    def _count(self, rows: str, measures: str, within: Sequence[str] = ()) -> pl.DataFrame:
        listed = "".join(f"{identifier(key)}, " for key in dict.fromkeys([*self.keys, *within]))
        most = MOST_STRATA * (10 if within else 1)
        query = f"SELECT {listed}{measures} FROM ({rows}) GROUP BY ALL HAVING count(*) > 0 LIMIT {most + 1}"
        counts = self.study.fetch(query)
        self._check_strata(counts.height, most)
        return counts

    def _pool(self, windows: Iterable[pl.DataFrame], by: Sequence[str], *sums: pl.Expr) -> pl.DataFrame:
        return self.assign(windows).group_by("__stratum", *by).agg(*sums)

    def count_where(self, condition: str = "true") -> int:
        """The number of different patients who are followed, in any window, and meet a condition."""
        rows = " UNION ALL ".join(f"SELECT __row FROM ({rows}) WHERE {condition}" for rows in self.rows_sql())
        # A bit for each row of the file is far quicker than a hash table.
        query = f"SELECT bit_count(bitstring_agg(__row, 0, {self.study.patients.rows})) FROM ({rows})"
        return int(one_row(self.study.db, query)[0] or 0)

    def warn_unless_frequencies(self, consequence: str = _SET_ROBUST) -> None:
        """Warn if a weight is not a whole number, though the method counts it as a number of patients."""
        if self.follow_ups[0].weight and self.count_where(f"abs(__weight - round(__weight)) > {TOLERANCE}"):
            self.warn(f"The weights are not whole numbers, so they cannot be frequencies, but {consequence}.")

    def largest_weights(self, most: int) -> list[tuple[float, int]]:
        """The largest weights of those who are followed, falling, each with its number of rows."""
        rows = f"SELECT __row, __weight FROM ({self.all_rows_sql()}) WHERE __weight > 0"
        query = f"SELECT __weight::DOUBLE, count(DISTINCT __row) FROM ({rows}) GROUP BY 1 ORDER BY 1 DESC LIMIT {most}"
        return self.study.db.execute(query).fetchall() if self.follow_ups[0].weight else []

    def sum_by(self, within: str, sums: Mapping[str, str], **changes: Any) -> pl.DataFrame:
        """The totals of SQL values by `stratum` and `level` of a column, with `changes` to the follow-up."""
        column = self.study.patients.column(within).name
        measures = ", ".join(f"sum({sql})::DOUBLE AS __sum_{name}" for name, sql in sums.items())
        counts = (self._count(rows, measures, [column]) for rows in self.rows_sql(**changes))
        pooled = self._pool(counts, [column], pl.col("^__sum_.*$").sum())
        return pooled.select(stratum="__stratum", level=pl.col(column), **{name: f"__sum_{name}" for name in sums})

    def count_by(self, level: str, where: str) -> pl.DataFrame:
        """The number of `rows` that meet a condition, by `stratum` and by `level`, which is a value in SQL."""
        keys = "".join(f"{identifier(key)}, " for key in self.keys)
        counted = f"SELECT {keys}{level} AS __level, count(*) AS __rows"
        counts = (self.study.fetch(f"{counted} FROM ({q}) WHERE {where} GROUP BY ALL") for q in self.rows_sql())
        pooled = self._pool(counts, ["__level"], pl.sum("__rows"))
        return pooled.select(stratum="__stratum", level="__level", rows="__rows")

    def longest_possible(self) -> Floats:
        """For each stratum, the longest time for which any of its patients would have been followed, had they lived."""
        counts = (self._count(rows, "max(__leaves) AS __longest") for rows in self.rows_sql(until="potential_end"))
        return self._pool(counts, [], pl.col("__longest").max()).sort("__stratum")["__longest"].to_numpy()

    def patients_by(self, within: str, **changes: Any) -> pl.DataFrame:
        """The different `patients` with each `combination` of keys and `level`, once for each `stratum` it is in."""
        column, rows = self.study.patients.column(within).name, self.all_rows_sql(**changes)
        counts = self._count(rows, "count(DISTINCT __row) AS __patients", [column]).with_row_index("__combination")
        assigned = self.assign([counts] * len(self.follow_ups))
        return assigned.select(
            level=pl.col(column), **{name: f"__{name}" for name in ("combination", "stratum", "patients")}
        )

    def once(self, work: Callable[[], T], name: str) -> T:
        """The result of `work`, cached under `name`, so that `prepare` and `run` share it."""
        if name not in self._kept:
            self._kept[name] = work()
        kept: T = self._kept[name]
        return kept

    def tally(self, rows: str, sums: Mapping[str, str]) -> tuple["Selection", pl.DataFrame]:
        """SQL sums by `stratum` over rows that need not be eligible, and a selection whose `table` labels them."""
        counts = self._count(rows, ", ".join(f"{sql} AS __sum_{name}" for name, sql in sums.items()))
        wider, windows = copy(self), [self.follow_ups[0].window]
        wider._strata = build_strata(self.study.patients, self.spec, windows, counts, with_windows([counts]))
        pooled = wider._pool([counts], [], pl.col("^__sum_.*$").sum())
        return wider, pooled.select(stratum="__stratum", **{name: f"__sum_{name}" for name in sums})

    def widened(self, windows: Sequence[pl.DataFrame]) -> "Selection":
        """A selection that also has the strata of these values of the key columns, which are given for each window."""
        further = with_windows(own.with_columns(__any=0) for own in windows)
        every = pl.concat([self._strata.members, further], how="diagonal_relaxed")
        counts = [self._count(rows, _FOLLOWED) for rows in self.rows_sql()]
        wider, series = copy(self), [follow_up.window for follow_up in self.follow_ups]
        wider._strata, wider._kept = build_strata(self.study.patients, self.spec, series, every, every), {}
        self._check_strata(count := len(wider._strata.window))
        wider.strata = pl.DataFrame({"stratum": np.arange(count)})
        sizes = wider._pool(counts, [], pl.col("__patients", "__diagnosed").sum())
        sizes = wider.strata.join(sizes, left_on="stratum", right_on="__stratum", how="left", maintain_order="left")
        wider.patients, wider.diagnosed = (
            sizes[name].fill_null(0).to_numpy() for name in ("__patients", "__diagnosed")
        )
        return wider

    # What the kinds report

    @property
    def labels(self) -> pl.DataFrame:
        """One row a stratum: the columns that result tables start with."""
        return self._strata.labels

    @property
    def windows(self) -> Integers:
        """The index of each stratum's window in `follow_ups`."""
        return self._strata.window.to_numpy()

    @property
    def parts(self) -> pl.DataFrame:
        """Each `stratum` with every `part`: a stratum that is no total, and shares patients with it or is itself."""
        members, totals = self._strata.members, self.labels.get_column("is_total", default=None)
        plain = members if totals is None else members.filter(~totals.gather(members["__stratum"]))
        pairs = members.join(plain, [*self.keys, "__window"], nulls_equal=True)
        return pairs.select(stratum="__stratum", part="__stratum_right").unique().sort("stratum", "part")

    def describe(self, stratum: int) -> str:
        """Such as 'site colon, sex male', for a message: a value that could identify a patient is not shown."""
        return (
            ", ".join(f"{name} {label or NOT_SHOWN}" for name, label in self.named(stratum).items()) or "all patients"
        )

    def named(self, stratum: int) -> dict[str, str | None]:
        """The stratum's label in each column, or None where a message may not have it."""
        labels: dict[str, str | None] = {}
        for name in (name for name in self.labels.columns if name in (*self.spec.by, "calendar_window")):
            value = self.labels[name][int(stratum)]
            label, is_own = code_label(value), name not in self.spec.by or value == self.spec.totals.get(name)
            if value is None:
                labels[name] = "missing"
            elif is_own or self.study.patients.codes.allows(name, value):
                labels[name] = cut.renamed(label) if (cut := self._cuts_of(name).get(label)) else label
            else:
                labels[name] = None
        return labels

    def _cuts_of(self, name: str) -> dict[str, CutLabel]:
        return {cut.label: cut for cut in self.cut_labels if cut.column == self.study.patients.column(name).name}

    def warn(self, message: str) -> None:
        self.study.warn(self.name, message)

    def report_carried(self, years: float) -> None:
        if years > 1e-6:
            self.warn(f"{years:,.1f} person-years rely on the rates of {self.rates.last_year}, carried forward.")

    def leave_out(self, reason: str, count: int) -> None:
        """Record, for the patient flow, different patients whom the method cannot use."""
        if count:
            self.left_out[reason] = self.left_out.get(reason, 0) + int(count)

    def table(self, declared: ResultTable, frame: pl.DataFrame) -> Table:
        """A result table: `stratum` becomes the stratum's labels, and rows keep their order within a stratum.

        Notes become English, and their codes are kept beside the frame.
        """
        frame = frame.sort("stratum", maintain_order=True)
        own, labels = frame.drop("stratum"), self._marked_labels()
        if clash := {name.lower() for name in labels.columns} & {name.lower() for name in own.columns}:
            raise PipelineError(
                f"{self.name}: the results have a column called {', '.join(sorted(clash))}, and so does 'by'. "
                "Rename it in the file, or make a group of another name from it."
            )
        leading = labels[frame["stratum"].cast(pl.Int64)].get_columns() if labels.width else []
        private = declared.private(self.spec) if callable(declared.private) else declared.private
        comments = {**declared.columns, **self._strata.comments, **_CUT}
        notes = {name: own[name].cast(pl.String) for name in NOTE_COLUMNS if name in own}
        own = own.with_columns(map_cells(cells, partial(english, column=name)) for name, cells in notes.items())
        return Table(pl.DataFrame([*leading, *own]), declared.comment, comments, private, notes)

    def _marked_labels(self) -> pl.DataFrame:
        marks = [
            pl.Series([code_label(value) in cut for value in self.labels[name]])
            for name in self.spec.by
            if (cut := self._cuts_of(name))
        ]
        return self.labels.with_columns(cut_by_where=pl.any_horizontal(marks)) if marks else self.labels

    def tables(self, declared: Sequence[ResultTable], frames: Mapping[str, pl.DataFrame]) -> dict[str, Table]:
        """`table` for each frame, under the declaration of its name."""
        by_name = {table.name: table for table in declared}
        return {name: self.table(by_name[name], frame) for name, frame in frames.items()}
