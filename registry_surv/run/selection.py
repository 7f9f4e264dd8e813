"""One analysis's patients, after `where` and the design, in strata; and the forms in which methods take them."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import polars as pl
from numpy.typing import NDArray

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.split import Split, Sums
from registry_surv.lexis.window import FollowUp, Until, follow_ups_of
from registry_surv.run.strata import MOST_STRATA, build_strata, key_columns
from registry_surv.run.study import Study
from registry_surv.spec.analysis import Analysis
from registry_surv.spec.windows import Window
from registry_surv.sql import identifier, one_row
from registry_surv.tables import Table
from registry_surv.validate.patients import explaining_failed_conditions

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Subjects:
    """One entry for each patient in each of their strata, sorted by stratum and row."""

    stratum: Integers
    entry: Floats
    exit: Floats
    event: NDArray[np.bool_]
    weight: Floats
    row: Integers
    patient: Integers
    """The same number for all rows of one patient_id."""
    covariates: pl.DataFrame


@dataclass(frozen=True)
class Population:
    """Where each of the subjects starts in `rates[key, year - first_year, age]`, whose last age serves older ones."""

    key: Integers
    age: Floats
    year: Floats
    rates: Floats
    first_year: int


class Selection:
    def __init__(self, study: Study, name: str, spec: Analysis) -> None:
        self.study, self.name, self.spec = study, name, spec
        self.keys = key_columns(study, spec.by)
        self.follow_ups = follow_ups_of(spec, study.pipeline.patients)
        self.left_out: dict[str, int] = {}
        self.not_standardised = 0
        with explaining_failed_conditions(f"the analysis {name}"):
            picked = self._count(f"FROM patients WHERE {self.follow_ups[0].picked_sql()}", "count(*) AS __patients")
        self.picked = int(picked["__patients"].sum())
        followed = pl.concat(self._followed(index, follow_up) for index, follow_up in enumerate(self.follow_ups))
        self._check_followed(followed)
        self._strata = build_strata(study, spec, [f.window for f in self.follow_ups], picked, followed)
        self._check_strata(len(self._strata.window))
        self.strata = pl.DataFrame({"stratum": np.arange(len(self._strata.window))})
        self.patients = self._pool(followed, [], pl.col("__patients").sum()).sort("__stratum")["__patients"].to_numpy()
        """The number of patients in each stratum."""
        late = followed.filter("__late")["__window"].unique()
        self.enters_late: NDArray[np.bool_] = self._strata.window.is_in(late.implode()).to_numpy()
        """For each stratum, whether anyone in its window enters late."""
        self.late_entry = bool(self.enters_late.any())
        self.followed = int(followed["__patients"].sum()) if len(self.follow_ups) == 1 else self.count_where()

    def _rows(self, follow_up: FollowUp) -> str:
        return follow_up.sql(self.study.pipeline.patients)

    def _count(self, rows: str, measures: str, within: Sequence[str] = ()) -> pl.DataFrame:
        listed = "".join(f"{identifier(key)}, " for key in dict.fromkeys([*self.keys, *within]))
        most = MOST_STRATA * (10 if within else 1)
        counts = self.study.fetch(
            f"SELECT {listed}{measures} FROM ({rows}) GROUP BY ALL HAVING count(*) > 0 LIMIT {most + 1}"
        )
        self._check_strata(counts.height, most)
        return counts

    def _followed(self, index: int, follow_up: FollowUp) -> pl.DataFrame:
        measures = """count(*) AS __patients, bool_or(__enters > 0) AS __late,
            count(*) FILTER (__weight IS NULL OR __weight < 0 OR NOT isfinite(__weight)) AS __bad_weights"""
        return self._count(self._rows(follow_up), measures).with_columns(__window=pl.lit(index, pl.Int64))

    def _check_strata(self, count: int, most: int = MOST_STRATA) -> None:
        if count > most:
            raise PipelineError(f"{self.name}: 'by' makes over {most:,} strata, which is the limit. Group its columns.")

    def _check_followed(self, followed: pl.DataFrame) -> None:
        if not self.picked:
            everyone = count_of(self.study.patients.analysed, "patient")
            raise DataError(
                f"{self.name}: none of the {everyone} meets 'where', so nobody is left. Check the condition."
            )
        if followed.is_empty():
            raise DataError(
                f"{self.name}: none of the {count_of(self.picked, 'patient')} is followed under this design, "
                "so nobody is left. Check its dates."
            )
        if bad := int(
            followed.group_by("__window").agg(pl.col("__bad_weights").sum())["__bad_weights"].to_numpy().max()
        ):
            weight = self.follow_ups[0].weight
            raise DataError(
                f"{self.name}: the weight ({weight}) is negative or missing for {count_of(bad, 'patient')}. "
                f"Correct it, or leave them out with 'where: {weight} >= 0'."
            )
        if empty := len(self.follow_ups) - followed["__window"].n_unique():
            self.warn(f"Nobody is followed in {count_of(empty, 'window')}, which the tables leave out.")

    def count_where(self, condition: str = "true") -> int:
        """The number of different patients who are followed, in any window, and meet a condition."""
        rows = " UNION ALL ".join(
            f"SELECT __row FROM ({self._rows(follow_up)}) WHERE {condition}" for follow_up in self.follow_ups
        )
        return int(one_row(self.study.db, f"SELECT count(DISTINCT __row) FROM ({rows})")[0])

    def _assign(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows that have the key columns and `__window`, once for each `__stratum` that they are in."""
        return rows.join(self._strata.members, on=[*self.keys, "__window"], nulls_equal=True, maintain_order="left")

    def _pool(self, rows: pl.DataFrame, by: Sequence[str], *sums: pl.Expr) -> pl.DataFrame:
        return self._assign(rows).group_by("__stratum", *by).agg(*sums)

    # What the kinds report

    @property
    def labels(self) -> pl.DataFrame:
        """One row a stratum: the columns that result tables start with."""
        return self._strata.labels

    @property
    def windows(self) -> list[Window]:
        return [follow_up.window for follow_up in self.follow_ups]

    def has(self, column: str) -> bool:
        return self.study.has(column)

    def describe(self, stratum: int) -> str:
        """Such as 'site colon, sex male'."""
        named = [name for name in self.labels.columns if name in (*self.spec.by, "calendar_window")]
        values = {name: self.labels[name][int(stratum)] for name in named}
        return ", ".join(f"{k} {'missing' if v is None else v}" for k, v in values.items()) or "all patients"

    def warn(self, message: str) -> None:
        self.study.warn(self.name, message)

    def leave_out(self, reason: str, count: int) -> None:
        """Record, for the patient flow, different patients whom the method cannot use."""
        if count:
            self.left_out[reason] = self.left_out.get(reason, 0) + int(count)

    def table(self, frame: pl.DataFrame, comment: str, columns: Mapping[str, str], private: bool = False) -> Table:
        """A result table: `stratum` becomes the stratum's labels, and rows keep their order within a stratum."""
        frame = frame.sort("stratum", maintain_order=True)
        own = frame.drop("stratum")
        if clash := {name.lower() for name in self.labels.columns} & {name.lower() for name in own.columns}:
            raise PipelineError(
                f"{self.name}: the results have a column called {', '.join(sorted(clash))}, and so does 'by'. "
                "Rename it in the file, or make a group of another name from it."
            )
        labels = self.labels[frame["stratum"].cast(pl.Int64)].get_columns() if self.labels.width else []
        return Table(
            pl.DataFrame([*labels, *own.get_columns()]), comment, {**columns, **self._strata.comments}, private
        )

    def tally(self, rows: str, sums: Mapping[str, str]) -> tuple["Selection", pl.DataFrame]:
        """SQL sums by `stratum` over rows that need not be eligible, and a selection whose `table` labels them."""
        measures = ", ".join(f"{sql} AS __sum_{name}" for name, sql in sums.items())
        counts = self._count(rows, measures).with_columns(__window=pl.lit(0, pl.Int64))
        wider = copy(self)
        wider._strata = build_strata(self.study, self.spec, self.windows, counts, counts)
        pooled = wider._pool(counts, [], pl.col("^__sum_.*$").sum())
        return wider, pooled.select(stratum="__stratum", **{name: f"__sum_{name}" for name in sums})

    # Patients one by one

    def _by_patient(self, columns: Sequence[str], *, with_population: bool = False) -> pl.DataFrame:
        listed = ", ".join(f"f.{identifier(name)}" for name in dict.fromkeys(["__row", *self.keys, *columns]))
        extra, join = (", __population", self._rates.join_sql("f")) if with_population else ("", "")
        rows = pl.concat(
            self.study.fetch(f"SELECT {listed}{extra} FROM ({self._rows(follow_up)}) f {join}").with_columns(
                __window=pl.lit(index, pl.Int64)
            )
            for index, follow_up in enumerate(self.follow_ups)
        )
        return self._assign(rows).sort("__stratum", "__row")

    def subjects(self, columns: Sequence[str] = ()) -> Subjects:
        names = {name: self.study.spelling(name) for name in columns}
        person = "patient_id" if self.study.pipeline.patients.columns.patient_id else "__row"
        rows = self._by_patient(["__enters", "__leaves", "__event", "__weight", person, *names.values()])
        patient = rows[person] if person == "__row" else rows[person].rank("dense").cast(pl.Int64)
        arrays = (
            rows[name].to_numpy() for name in ("__stratum", "__enters", "__leaves", "__event", "__weight", "__row")
        )
        named = (rows[spelling].alias(name) for name, spelling in names.items())
        covariates = pl.DataFrame(height=rows.height).with_columns(named)
        return Subjects(*arrays, patient.to_numpy(), covariates)  # type: ignore[call-arg]

    @property
    def _rates(self) -> RateGrid:
        assert self.study.rates is not None, "the analysis states its need of popmort"
        return self.study.rates

    def check_rates(self) -> None:
        """Stop unless there is a population rate for every moment from diagnosis to exit."""
        for follow_up in self.follow_ups:
            self._rates.check_continuous(self._rows(follow_up))

    def population(self) -> Population:
        """In the order of `subjects`."""
        self.check_rates()
        rows = self._by_patient(["age", "__year", "__enters", "__leaves"], with_population=True)
        past_table = pl.col("__leaves") - pl.max_horizontal("__enters", self._rates.last_year + 1 - pl.col("__year"))
        self._report_carried(rows.unique(["__row", "__window"]).select(past_table.clip(0).sum()).item())
        age, key = rows["age"].cast(pl.Float64).to_numpy(), rows["__population"].cast(pl.Int64).to_numpy()
        return Population(key, age, rows["__year"].to_numpy(), self._rates.array(), self._rates.first_year)

    def _report_carried(self, years: float) -> None:
        if years > 1e-6:
            self.warn(f"{years:,.1f} person-years rely on the rates of {self._rates.last_year}, carried forward.")

    # Patients split by interval

    def splits(self, axis: Axis, *, population: bool, until: Until = "exit") -> list[Split]:
        """One for each window."""
        study, rates = self.study, self._rates if population else None
        return [Split(study.db, study.pipeline.patients, replace(f, until=until), axis, rates) for f in self.follow_ups]

    def split_columns(self, within: Sequence[str]) -> list[str]:
        return list(dict.fromkeys([*self.keys, *map(self.study.spelling, within)]))

    def sums(self, splits: list[Split], sums: Sequence[Sums], within: Sequence[str] = ()) -> pl.DataFrame:
        """The sums of lexis/sql/sums_*.sql by `stratum`, `within` (as __within0, ...) and `interval`."""
        columns = self.split_columns(within)
        parts = [self.study.typed(self.study.splits.cells(split, columns, sums)) for split in splits]
        renamed = {f"__within{i}": pl.col(self.study.spelling(name)) for i, name in enumerate(within)}
        cells = pl.concat(
            (
                part.select(*self.keys, "__interval", "__sums", __window=pl.lit(index, pl.Int64), **renamed)
                for index, part in enumerate(parts)
            ),
            how="diagonal_relaxed",
        )
        if "observed" in sums:
            self._report_carried(float(cells["__sums"].struct.field("carried_years").sum()))
        cells = self._assign(cells).select(
            *renamed, pl.col("__sums").struct.unnest(), stratum="__stratum", interval="__interval"
        )
        keys = ["stratum", *renamed, "interval"]
        return cells.group_by(keys).sum().sort(keys, nulls_last=True)

    def entering_at_diagnosis(self, within: str) -> pl.DataFrame:
        """The summed `weight` of those followed from diagnosis, by `stratum` and `level` of a column."""
        column = self.study.spelling(within)
        counts = pl.concat(
            self._count(
                self._rows(replace(f, conditional_on=0)), "sum(__weight) FILTER (__enters = 0) AS __weight", [column]
            ).with_columns(__window=pl.lit(index, pl.Int64))
            for index, f in enumerate(self.follow_ups)
        )
        pooled = self._pool(counts, [column], pl.col("__weight").sum())
        return pooled.select(stratum="__stratum", level=pl.col(column), weight="__weight")

    def count_by(self, within: str) -> pl.DataFrame:
        """The number of `patients` by `stratum` and `level` of a column."""
        column = self.study.spelling(within)
        counts = pl.concat(
            self._count(self._rows(f), "count(*) AS __patients", [column]).with_columns(
                __window=pl.lit(index, pl.Int64)
            )
            for index, f in enumerate(self.follow_ups)
        )
        pooled = self._pool(counts, [column], pl.col("__patients").sum())
        return pooled.select(stratum="__stratum", level=pl.col(column), patients="__patients")

    def cells(
        self, breaks: Sequence[Fraction], within: Sequence[str] = (), *, population: bool = False
    ) -> pl.DataFrame:
        """One row for each stratum, value of `within` and interval that has anyone in it. Counts are weighted."""
        sums = self.sums(self.splits(self._axis(breaks), population=population), ["observed"], within)
        edges = pl.Series([float(edge) for edge in breaks])
        counts = {c: f"weighted_{c}" if self.follow_ups[0].weight else c for c in ("at_risk", "deaths", "withdrawn")}
        columns = {"t_start": edges.gather(sums["interval"] - 1), "t_end": edges.gather(sums["interval"])}
        columns |= {name: sums[source] for name, source in (counts | {"person_years": "person_years"}).items()}
        if population:
            mean_survival = (sums["expected_survivors"] / sums["weighted_at_risk"]).fill_nan(None)
            columns |= {"expected_deaths": sums["expected_deaths"], "interval_expected": mean_survival}
        self._check_names(within, ["stratum", "interval", *columns])
        named = {name: sums[f"__within{i}"] for i, name in enumerate(within)}
        return pl.DataFrame({"stratum": sums["stratum"], **named, "interval": sums["interval"], **columns})

    def patient_intervals(self, axis: Axis, columns: Sequence[str], *, population: bool) -> Iterator[pl.DataFrame]:
        """Batches of `Split.intervals`, with `__stratum`."""
        for index, split in enumerate(self.splits(axis, population=population)):
            for batch in split.intervals(self.split_columns(columns)):
                yield self._assign(self.study.typed(batch).with_columns(__window=pl.lit(index, pl.Int64)))

    def intervals(self, breaks: Sequence[Fraction], columns: Sequence[str] = ()) -> Iterator[pl.DataFrame]:
        """Batches of patient-intervals. `rate` is the population's at the patient's last moment in the interval."""
        population, carried = "popmort" in self.spec.needs(), 0.0
        for batch in self.patient_intervals(self._axis(breaks), columns, population=population):
            rows = batch["__interval"].struct.unnest()
            carried += float(rows["carried_years"].sum())
            rows = rows.select(
                *("t_start", "t_end", "person_years", "died", "withdrawn", "weight", "expected_deaths"),
                stratum=batch["__stratum"],
                row="patient",
                interval=pl.col("j").cast(pl.Int32) + 1,
                rate="closing_rate",
                interval_expected=(-pl.col("hazard_within")).exp(),
            )
            self._check_names(columns, rows.columns)
            yield rows.with_columns(batch[self.study.spelling(name)].alias(name) for name in columns)
        self._report_carried(carried)

    def _axis(self, breaks: Sequence[Fraction]) -> Axis:
        return Axis(tuple(breaks), getattr(self.spec, "expected_rates", None) == "exact")

    def _check_names(self, columns: Sequence[str], own: Sequence[str]) -> None:
        if clash := sorted(set(columns) & set(own)):
            raise PipelineError(f"{self.name}: the name {', '.join(clash)} is taken in split data. Rename that column.")
