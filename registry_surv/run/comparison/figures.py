"""A run's compared figures, each under the keys that find it in another run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from registry_surv.codes import code_label
from registry_surv.run.comparison.catalogue import BY_KIND, SUPPORTING, SURVIVAL, Compared, Counted
from registry_surv.spec.thresholds import Scale

WINDOW = "calendar_window"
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
class RunResults:
    manifest: Mapping[str, Any]
    tables: Mapping[tuple[str, str], pl.DataFrame]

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


def is_compared(manifest: Mapping[str, Any], schema: str, table: str) -> bool:
    if (settings := manifest["pipeline"]["analyses"].get(schema)) is None:
        return table in ("patient_flow", "data_quality")
    return table in SUPPORTING or any(entry.table == table for entry in BY_KIND.get(settings["kind"], []))


def run_counts(run: RunResults) -> dict[tuple[str | None, str, str], int]:
    """The patient flow and the measures of quality, by analysis, table and item."""
    flow = run.tables["run", "patient_flow"].select("analysis", "step", "reason", "rows").rows()
    quality = run.tables["run", "data_quality"].select("measure", "value").rows()
    return {
        **{(name, "patient_flow", f"{step}: {why}" if why else step): rows for name, step, why, rows in flow},
        **{(None, "data_quality", measure): value for measure, value in quality},
    }


def figures(
    run: RunResults, analysis: str, columns: Sequence[str], times: Sequence[float]
) -> dict[Stratum, dict[Place, ComparedFigure]]:
    """`columns` order the stratum's values. `times` are those at which a curve without times of its own is read."""
    kind = run.analyses[analysis]["kind"]
    tables = {name: _with_stratum(frame, columns) for (schema, name), frame in run.tables.items() if schema == analysis}
    found: dict[Stratum, dict[Place, ComparedFigure]] = {}
    for entry in BY_KIND.get(kind, []):
        if entry.table not in tables or tables[entry.table].is_empty():
            continue
        if isinstance(entry, Counted):
            rows = _counts(entry, tables[entry.table])
        else:
            rows = _estimates(entry, _completed(kind, entry.table, tables, times))
        for row, place, figure in rows:
            stratum = tuple(None if row[_key(n)] is None else code_label(row[_key(n)]) for n in range(len(columns)))
            found.setdefault(stratum, {})[place] = figure
    return found


def step_times(run: RunResults, analysis: str) -> list[float]:
    """Up to about twenty of the times at which a Turnbull curve is known. They depend on the data."""
    if run.analyses[analysis]["kind"] != "turnbull" or (curve := run.tables.get((analysis, "curve"))) is None:
        return []
    times: list[float] = curve["t_start"].filter(curve["t_start"].is_finite()).unique().sort().to_list()
    return times[:: len(times) // 20 + 1]


def _key(position: int) -> str:
    return f"__key{position}"


_STRATUM = pl.col("^__key.*$")


def _with_stratum(frame: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """With the stratum's columns under plain names, and one more so that there is always one to group by."""
    spelling = {name.lower(): name for name in frame.columns}
    names = {spelling[name.lower()]: _key(n) for n, name in enumerate(columns) if name.lower() in spelling}
    frame = frame.with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))
    return frame.rename(names).with_columns(pl.lit(0).alias("__key"))


def _completed(kind: str, table: str, tables: Mapping[str, pl.DataFrame], times: Sequence[float]) -> pl.DataFrame:
    """The table with the columns that the catalogue names. They are made as the report's own sections make them."""
    frame = tables[table]
    stratum = frame.select(_STRATUM).columns

    def joined(other: pl.DataFrame, *keys: str) -> pl.DataFrame:
        return frame.join(other, on=[*stratum, *keys], how="left", nulls_equal=True, maintain_order="left")

    if kind == "life_table" and "deaths" in frame:
        frame = frame.with_columns(cumulative_deaths=pl.col("deaths").cum_sum().over(*stratum, "method"))
    if table == "standardised" and "standard_groups" in tables:
        groups = tables["standard_groups"].filter(pl.col("weight") > 0)
        frame = joined(groups.group_by(stratum).agg(group_patients=pl.col("patients").min()))
        frame = joined(groups.group_by(*stratum, "t_end").agg(group_at_risk=pl.col("at_risk").min()), "t_end")
    if table == "coefficients" and "levels" in tables:
        # A ratio rests on its own level and on the reference.
        smaller = (
            pl.min_horizontal(name, pl.col(name).filter("is_reference").min().over(*stratum, "term"))
            for name in ("patients", "events")
        )
        frame = joined(tables["levels"].select(*stratum, "term", "level", *smaller), "term", "level")
    if kind == "turnbull":
        grid = (
            frame.select(stratum)
            .unique(maintain_order=True)
            .join(pl.Series("t", times, pl.Float64).to_frame(), how="cross")
        )
        known = grid.join(frame, on=stratum, nulls_equal=True).filter(pl.col("t_start") <= pl.col("t"))
        frame = known.sort("t", "t_start").unique([*stratum, "t"], keep="last", maintain_order=True)
    if SURVIVAL not in frame and {"method", "observed_se"} <= set(frame.columns):
        for suffix in ("", "_se"):
            own = pl.when(pl.col("method") == "observed").then(f"observed{suffix}")
            other = pl.col(f"relative{suffix}") if f"relative{suffix}" in frame else None
            frame = frame.with_columns(own.otherwise(other).alias(SURVIVAL + suffix))
    if {"ratio", "se"} <= set(frame.columns):
        frame = frame.with_columns(ratio_se=pl.col("ratio") * pl.col("se"))
    if table == "rates":
        frame = frame.with_columns(rate_se=pl.col("rate") / pl.col("deaths").sqrt())
    return frame


_Found = Iterator[tuple[Mapping[str, Any], Place, ComparedFigure]]


def _counts(entry: Counted, frame: pl.DataFrame) -> _Found:
    stratum = frame.select(_STRATUM).columns
    columns = [name for name in entry.columns if name in frame]
    size = next((name for name in ("patients", "at_risk") if name in frame), columns[0])
    if entry.over:  # each method repeats the counts
        frame = frame.unique([*stratum, entry.over], keep="first", maintain_order=True)
    totals = pl.col(columns).sum() if entry.over else pl.col(columns).max()
    for row in (
        frame.group_by(stratum, maintain_order=True).agg(totals, __size=pl.col(size).max()).iter_rows(named=True)
    ):
        for name in columns:
            yield (
                row,
                Place(entry.table, (), name, "count"),
                ComparedFigure(row[name], None, {"patients": row["__size"] or 0}),
            )


def _estimates(entry: Compared, frame: pl.DataFrame) -> _Found:
    keys = [name for name in entry.keys if name in frame]
    measures = {name: scale for name, scale in entry.measures.items() if name in frame}
    publishable = entry.basis and all(name in frame for name in entry.basis.values())
    used = {"at_risk", "group_at_risk", *keys, *entry.basis.values(), *measures, *(f"{name}_se" for name in measures)}
    for row in frame.select(_STRATUM, *(used & set(frame.columns))).iter_rows(named=True):
        basis = {quantity: row[name] or 0 for quantity, name in entry.basis.items()} if publishable else None
        position = tuple((name, round(row[name], 9) if isinstance(row[name], float) else row[name]) for name in keys)
        for name, scale in measures.items():
            fewest = row.get("group_at_risk", row.get("at_risk"))
            figure = ComparedFigure(_finite(row[name]), _finite(row.get(f"{name}_se")), basis, fewest)
            yield row, Place(entry.table, position, name, scale), figure


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
