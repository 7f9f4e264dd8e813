"""A run's compared figures, each under the keys that find it in another run."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.codes import code_label
from registry_surv.estimates.counts import Rows
from registry_surv.estimates.tables import END, START, TIME, ResultTable
from registry_surv.spec.thresholds import Scale

WINDOW = "calendar_window"
_AT = "__time"  # not TIME, which may be the name of a `by` column
Stratum = tuple[str | None, ...]


class Place(NamedTuple):
    """Where a figure is within its stratum."""

    table: str
    keys: tuple[tuple[str, Any], ...]
    measure: str
    scale: Scale


class ComparedFigure(NamedTuple):
    value: float | None
    se: float | None = None
    basis: Mapping[str, float] | None = None
    fewest_at_risk: float | None = None
    """If standardised, in its smallest group. There is no estimate once they have gone."""


@dataclass(frozen=True)
class ComparedTable:
    """A result table with all that its declaration says of each row."""

    declared: ResultTable
    frame: pl.DataFrame
    sizes: pl.DataFrame | None
    """What each row rests on."""
    fewest_at_risk: pl.Series
    measures: Mapping[str, tuple[pl.Series, pl.Series]]
    """The values and standard errors of those that the table has."""

    @classmethod
    def of(cls, declared: ResultTable, rows: Rows) -> "ComparedTable":
        measures = {
            each.name: (
                rows.values(each.name if each.value is None else each.value),
                rows.values(f"{each.name}_se" if each.se is None else each.se),
            )
            for each in declared.compared
            if each.value is not None or each.name in rows.frame
        }
        sizes = declared.counts_behind(rows) if declared.counts_behind else None
        return cls(declared, rows.frame, sizes, rows.values(declared.fewest_at_risk), measures)


@dataclass(frozen=True)
class RunResults:
    manifest: Mapping[str, Any]
    run_counts: Mapping[tuple[str | None, str, str], int]
    """The patient flow and the measures of quality, by analysis, table and item."""
    tables: dict[str, list[ComparedTable]] = field(default_factory=dict)

    @classmethod
    def read(cls, manifest: Mapping[str, Any], read: Callable[[str, str], pl.DataFrame | None]) -> "RunResults":
        """`read` gives a schema's table, or None. It is asked only for what is compared, and what that rests on."""

        @cache
        def plain(schema: str, table: str) -> pl.DataFrame | None:
            frame = read(schema, table)
            return None if frame is None else frame.with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))

        run = cls(manifest, _run_counts(plain("run", "patient_flow"), plain("run", "data_quality")))
        for name, settings in run.analyses.items():
            run.tables[name] = [
                ComparedTable.of(
                    each, Rows(frame, _spelt(run.stratum_columns(name), frame), partial(plain, name), settings)
                )
                for each in KINDS[settings["kind"]].tables
                if each.counted or each.summed or each.compared
                if (frame := plain(name, each.name)) is not None and not frame.is_empty()
            ]
        return run

    @property
    def analyses(self) -> Mapping[str, Mapping[str, Any]]:
        analyses: Mapping[str, Mapping[str, Any]] = self.manifest["pipeline"]["analyses"]
        return analyses

    def stratum_columns(self, analysis: str) -> list[str]:
        settings = self.analyses[analysis]
        return [*settings["by"], *([WINDOW] if settings.get("windows") else [])]

    def calendar_column(self, analysis: str) -> str | None:
        """The stratum column that is calendar time, if one is."""
        sources = {name.lower(): group["from"] for name, group in self.manifest["pipeline"]["groups"].items()}
        for column in reversed(self.stratum_columns(analysis)):
            if sources.get(column.lower(), column).lower() in (WINDOW, "diagnosis_year", "diagnosis_date"):
                return column
        return None

    def chooses_times(self, analysis: str) -> bool:
        """Whether the analysis's times are chosen to suit the data, and so may differ from run to run."""
        settings = (table.declared.times_setting for table in self.tables[analysis])
        return any(name and not self.analyses[analysis].get(name) for name in settings)


def _run_counts(flow: pl.DataFrame | None, quality: pl.DataFrame | None) -> dict[tuple[str | None, str, str], int]:
    assert flow is not None and quality is not None, "every run has both"
    steps = flow.select("analysis", "step", "reason", "rows").rows()
    return {
        **{(name, "patient_flow", f"{step}: {why}" if why else step): rows for name, step, why, rows in steps},
        **{(None, "data_quality", measure): value for measure, value in quality.select("measure", "value").rows()},
    }


def _spelt(columns: Sequence[str], frame: pl.DataFrame) -> list[str]:
    spelling = {name.lower(): name for name in frame.columns}
    return [spelling[name.lower()] for name in columns]


def figures(
    run: RunResults, analysis: str, columns: Sequence[str], times: Mapping[str, Sequence[float]]
) -> dict[Stratum, dict[Place, ComparedFigure]]:
    """Each stratum's sizes, then its estimates. `columns` order its values. `times` are those of `step_times`."""
    tables = [(table, _spelt(columns, table.frame)) for table in run.tables[analysis]]
    counts = (_counts(table, strata) for table, strata in tables)
    estimates = (_estimates(table, strata, times.get(table.declared.name, [])) for table, strata in tables)
    found: dict[Stratum, dict[Place, ComparedFigure]] = {}
    for values, place, figure in chain(*counts, *estimates):
        stratum = tuple(None if value is None else code_label(value) for value in values)
        found.setdefault(stratum, {})[place] = figure
    return found


def step_times(run: RunResults, analysis: str) -> dict[str, list[float]]:
    """For each table of steps, up to about twenty of the times at which one starts."""
    found = {}
    for table in (table for table in run.tables[analysis] if table.declared.steps):
        times = table.frame[START].filter(table.frame[START].is_finite()).unique().sort().to_list()
        found[table.declared.name] = times[:: len(times) // 20 + 1]
    return found


_Found = Iterator[tuple[Sequence[Any], Place, ComparedFigure]]


def _counts(table: ComparedTable, strata: Sequence[str]) -> _Found:
    declared = table.declared
    counted, summed = ([name for name in names if name in table.frame] for names in (declared.counted, declared.summed))
    if not (counted or summed):
        return
    # Another key, such as the method, repeats the counts of each time.
    totals = [pl.col(name).filter(pl.col(declared.time or START).is_first_distinct()).sum() for name in summed]
    frame = table.frame.with_columns(__any=0, __size=None if table.sizes is None else table.sizes["patients"])
    sizes = frame.group_by("__any", *strata, maintain_order=True).agg(pl.max("__size", *counted), *totals)
    for row in sizes.iter_rows(named=True):
        basis = None if table.sizes is None else {"patients": row["__size"] or 0}
        for name in (*counted, *summed):
            place = Place(declared.name, (), name, "count")
            yield [row[key] for key in strata], place, ComparedFigure(row[name], None, basis)


def _estimates(table: ComparedTable, strata: Sequence[str], times: Sequence[float]) -> _Found:
    declared = table.declared
    if not table.measures:
        return
    frame, keys = table.frame.with_row_index("__row"), [name for name in declared.keys if name in table.frame]
    names = keys
    if declared.steps:
        others = [name for name in keys if name not in (START, END)]
        frame, keys, names = _read_at(frame, [*strata, *others], times), [*others, _AT], [*others, TIME]
    sizes = None if table.sizes is None else table.sizes.drop("se", strict=False).fill_null(0).to_dicts()
    fewest = table.fewest_at_risk.to_list()
    values = {name: (value.to_list(), se.to_list()) for name, (value, se) in table.measures.items()}
    for reported in (True, False):
        measures = [each for each in declared.compared if each.reported == reported and each.name in values]
        for number, *row in frame.select("__row", *strata, *keys).rows() if measures else []:
            position = tuple(zip(names, map(_rounded, row[len(strata) :]), strict=True))
            # Without a basis, a figure is never published.
            basis = sizes[number] if sizes and reported else None
            for measure in measures:
                value, se = (_finite(column[number]) for column in values[measure.name])
                place = Place(declared.name, position, measure.name, measure.scale)
                yield row[: len(strata)], place, ComparedFigure(value, se, basis, fewest[number])


def _read_at(steps: pl.DataFrame, curve: Sequence[str], times: Sequence[float]) -> pl.DataFrame:
    """For each time, each curve's last step that had started."""
    known = steps.join(pl.Series(_AT, times, pl.Float64).to_frame(), how="cross").filter(pl.col(START) <= pl.col(_AT))
    return known.sort(_AT, START, "__row").unique([*curve, _AT], keep="last", maintain_order=True)


def _rounded(key: object) -> object:
    return round(key, 9) if isinstance(key, float) else key


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
