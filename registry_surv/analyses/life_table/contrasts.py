"""Which strata a contrast compares, and their differences."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from registry_surv.analyses._shared.declarations import own_estimate
from registry_surv.analyses.life_table.spec import Compared
from registry_surv.analyses.life_table.steps import CellRequest
from registry_surv.codes import matching
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.ingest.redaction import quoted, suggest_code
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.summaries import correlation, differences


def contrasts_of(request: CellRequest, cells: Cells, frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    estimates, parts = estimates_of(frames), []
    for contrast in request.spec.contrasts:
        pairs = pairs_of(contrast, request.selection)
        at_times = estimates.filter(pl.col("t_end").is_in(list(map(float, contrast.times))))
        parts.append(differences(at_times, pairs, correlations_of(request, cells, pairs), request.spec.level))
    return pl.concat(parts)


def correlations_of(request: CellRequest, cells: Cells, pairs: pl.DataFrame) -> pl.DataFrame:
    """The correlation of each pair's estimates. It is 0 unless one is a cohort and the other a later period."""
    selection = request.selection
    first, second = (pairs[name].to_numpy() for name in ("stratum", "reference_stratum"))
    shared = np.zeros((len(pairs), len(cells.width)))
    windows = [follow_up.window for follow_up in selection.follow_ups]
    in_cohort = np.array([window.design == "cohort" for window in windows])[selection.windows]
    cohort, period = np.where(in_cohort[first], first, second), np.where(in_cohort[first], second, first)
    mixed = in_cohort[first] != in_cohort[second]
    for place in np.unique(selection.windows[cohort[mixed]]):
        these = mixed & (selection.windows[cohort] == place)
        shared[these] = request.deaths_of_cohort(windows[place])[period[these]]
    values = correlation(cells, first, second, shared)
    times = pl.DataFrame({"t_end": cells.end[cells.last_steps]})
    rows = pairs.select("stratum", "reference_stratum").join(times, how="cross", maintain_order="left_right")
    return rows.with_columns(correlation=values.ravel())


def estimates_of(frames: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The headline figure of every row: relative survival, or observed where there is no method."""
    return pl.concat(
        frames[name].select(
            "stratum",
            "method",
            "t_end",
            standardised=name == "standardised",
            estimate=own_estimate(),
            se=own_estimate("_se"),
        )
        for name in ("life_table", "standardised")
        if name in frames
    )


def pairs_of(contrast: Compared, selection: Selection) -> pl.DataFrame:
    """Each stratum with the one that differs from it only in having the reference value."""
    spec, labels = selection.spec, selection.labels
    column, known = contrast.compare, selection.study.patients.column(contrast.compare)
    others = [name for name in labels.columns if name != column and name in (*spec.by, "calendar_window")]
    # A total shares patients with the other strata, so the variances would not add.
    shared = known.group.overlapping() if known.group and column in spec.by else []
    shared += [spec.totals[column]] if column in spec.totals else []
    strata = pl.DataFrame({"stratum": selection.strata["stratum"], "value": labels[column].cast(pl.String)})
    strata = strata.with_columns(labels[name].alias(f"other{i}") for i, name in enumerate(others)).with_columns(other=0)
    strata = strata.filter(~pl.col("value").is_in(shared).fill_null(False))
    ordered, present = known.levels or labels[column].drop_nulls().unique().sort().cast(pl.String), set(strata["value"])
    values = [value for value in ordered if value in present]
    named = values if contrast.reference is None else matching(contrast.reference, values)
    reference = named[0] if named else None
    if reference is None or strata["value"].n_unique() < 2:
        hint = (
            suggest_code(column, contrast.reference or "", values) if reference is None else "It needs another value."
        )
        value = contrast.reference or quoted(column, reference)
        raise PipelineError(f"{selection.name}: {contrast.called} cannot compare {column} with '{value}'. {hint}")
    is_reference = pl.col("value").eq_missing(reference)
    references = strata.filter(is_reference).drop("value").rename({"stratum": "reference_stratum"})
    pairs = strata.filter(~is_reference).join(references, on=references.columns[1:], nulls_equal=True)
    return pairs.select("stratum", "reference_stratum", compare=pl.lit(column), reference=pl.lit(reference))
