"""An analysis's compared figures, each under the keys that find it in another run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from registry_surv.estimates.analysis import AnalysisEstimates, Stratum, stratum_of
from registry_surv.estimates.schema import ESTIMAND, ROW, TESTED
from registry_surv.estimates.tables import TIME, ResultTable
from registry_surv.spec.thresholds import Scale


class Place(NamedTuple):
    """Where a figure is within its stratum."""

    table: str
    keys: tuple[tuple[str, Any], ...]
    measure: str
    """The figure's name in its table's declaration."""
    scale: Scale


class ComparedFigure(NamedTuple):
    value: float | None
    se: float | None = None
    counts: Mapping[str, float | None] | None = None
    """Those that the rules test. Without them, a change is never published."""
    fewest_at_risk: float | None = None


def compared_figures(
    analysis: AnalysisEstimates, keys: Sequence[str], earlier: AnalysisEstimates
) -> dict[Stratum, dict[Place, ComparedFigure]]:
    """Each stratum's sizes, then its estimates. `keys` order its values. Steps are read at times of `earlier`."""
    found: dict[Stratum, dict[Place, ComparedFigure]] = {}
    order = [analysis.keys.index(key) for key in keys]
    for table in analysis.tables:
        for stratum, sizes in analysis.stratum_counts(table).items():
            own = found.setdefault(tuple(stratum[place] for place in order), {})
            patients = {"least_patients": sizes.get("patients", sizes[table.counted[0]]) or 0}
            own |= {
                Place(table.name, (), name, "count"): ComparedFigure(n, None, patients) for name, n in sizes.items()
            }
    for table in analysis.tables:
        for row, place, figure in _estimates(analysis, table, earlier):
            found.setdefault(stratum_of([row[key] for key in keys]), {})[place] = figure
    return found


def _estimates(
    analysis: AnalysisEstimates, table: ResultTable, earlier: AnalysisEstimates
) -> Iterator[tuple[Mapping[str, Any], Place, ComparedFigure]]:
    if not (compared := dict.fromkeys(table.listed, True) if table.compared is None else table.compared):
        return
    figures = analysis.figures(table, compared, for_rules=True).sort(ROW, maintain_order=True)
    if table.steps:
        figures = _read_at(figures, analysis.keys, _step_times(earlier, table))
    positions = [{TIME: round(t, 9)} for t in figures["time"]] if table.steps else analysis.positions(table, figures)
    finite = (pl.when(pl.col(name).is_finite()).then(name).alias(name) for name in ("estimate", "se"))
    rows = figures.select(*analysis.keys, ESTIMAND, "measure", *finite, *TESTED.values(), "__fewest_at_risk")
    for row, position in zip(rows.iter_rows(named=True), positions, strict=True):
        place = Place(table.name, tuple(position.items()), row[ESTIMAND], analysis.measures[row["measure"]].scale)
        counts = {name: row[name] for name in TESTED.values()} if compared[row[ESTIMAND]] else None
        yield row, place, ComparedFigure(row["estimate"], row["se"], counts, row["__fewest_at_risk"])


def _step_times(analysis: AnalysisEstimates, table: ResultTable) -> pl.Series:
    """Up to about twenty of the times at which a step starts."""
    has_it = any(each.name == table.name for each in analysis.tables)
    starts = analysis.figures(table, table.figures)["time_start"] if has_it else pl.Series(dtype=pl.Float64)
    times = starts.filter(starts.is_finite()).unique().sort()
    return times.gather_every(len(times) // 20 + 1)


def _read_at(steps: pl.DataFrame, keys: Sequence[str], times: pl.Series) -> pl.DataFrame:
    """For each time, each curve's last step that had started."""
    known = steps.drop("time").join(times.to_frame("time"), how="cross").filter(pl.col("time_start") <= pl.col("time"))
    return known.sort("time", "time_start", ROW).unique([*keys, ESTIMAND, "time"], keep="last", maintain_order=True)
