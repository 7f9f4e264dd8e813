"""The table `avoidable_deaths`: what each stratum would be spared with the relative survival of its reference."""

import numpy as np
import polars as pl

from registry_surv.analyses.life_table.contrasts import correlations_of, pairs_of
from registry_surv.analyses.life_table.spec import AvoidableDeaths
from registry_surv.analyses.life_table.steps import CellRequest
from registry_surv.arrays import Floats
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import entrants_by_stratum
from registry_surv.errors import DataError
from registry_surv.estimates.notes import first_note
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.table import estimate
from registry_surv.stats.limits import z_for

_SIZES = ("patients", "at_risk", "events")
_COUNTS = ("diagnosed", "deaths", "expected_deaths", "excess_deaths", "avoidable_deaths")


def avoidable_deaths_of(settings: AvoidableDeaths, request: CellRequest, cells: Cells, limits: Limits) -> pl.DataFrame:
    """The table's rows. A total is the sum of its strata, since a pooled life table would mix their ages."""
    selection = request.selection
    pairs = pairs_of(settings, selection)
    if pairs.is_empty():
        raise DataError(
            f"{selection.name}: no stratum has one with {settings.compare} {settings.reference} and the same other "
            "values, so avoidable_deaths has nothing to compare. Take a column out of 'by'."
        )
    each = _each_stratum(settings, request, cells, limits, pairs)
    frame = _summed(selection.parts.join(each.rename({"stratum": "part"}), "part"))
    whole = pl.col("own_patients") == pl.lit(pl.Series(selection.patients)).gather("stratum")
    alone, margin = pl.col("parts") == 1, z_for(request.spec.level) * pl.col("avoidable_deaths_se")
    message = "An overlapping group that is not made up of whole strata has no avoidable deaths"
    warn_of_strata(selection, frame.filter(~whole)["stratum"], message)
    frame = frame.filter(whole).select(
        "stratum",
        pl.lit(pairs["compare"][0]).alias("compare"),
        pl.lit(pairs["reference"][0]).alias("reference"),
        "t_end",
        "diagnosed",
        *(pl.when(alone).then(name).alias(name) for name in ("expected", "relative", "reference_relative")),
        (pl.col("deaths") / pl.col("diagnosed")).alias("probability_of_death"),
        *_COUNTS[1:],
        "avoidable_deaths_se",
        (pl.col("avoidable_deaths") - margin).alias("avoidable_deaths_lower"),
        (pl.col("avoidable_deaths") + margin).alias("avoidable_deaths_upper"),
        *_SIZES,
        "smallest_group",
        note=first_note(
            {"no_reference": pl.col("unpaired"), "nobody_at_risk_in_pair": pl.col("avoidable_deaths").is_nan()}
        ),
    )
    message = "A stratum has no reference with the same other values, so it and its totals have no avoidable deaths"
    warn_of_strata(selection, each.filter(pl.col("reference_stratum").is_null())["stratum"], message)
    if len(request.spec.by) + bool(request.spec.windows) == 1:
        selection.warn("Avoidable deaths are found over all ages at once. Add an age group to 'by' and 'totals'.")
    return frame.fill_nan(None).sort("stratum", "t_end")


def _each_stratum(
    settings: AvoidableDeaths, request: CellRequest, cells: Cells, limits: Limits, pairs: pl.DataFrame
) -> pl.DataFrame:
    """One row for each stratum and interval, with its reference's figures. NaN is unknown, so that sums keep it."""
    selection, result, counts = request.selection, estimate(cells, "ederer2", limits), cells.intervals
    diagnosed = entrants_by_stratum(selection, cells.start[0]) / _years(settings, selection)
    own = cells.frame(
        diagnosed=diagnosed[:, None],
        expected=result.expected,
        relative=result.relative.value,
        se=result.relative.se,
        patients=selection.patients[:, None],
        at_risk=counts["at_risk"].astype(np.int64),
        events=np.cumsum(counts["deaths"], axis=1).astype(np.int64),
    ).drop("interval", "t_start")
    theirs = own.select("t_end", pl.col("stratum", "relative", "se", *_SIZES).name.prefix("reference_"))
    links = pl.concat([pairs.select("stratum", "reference_stratum"), _references(selection, pairs)])
    rows = (
        own.join(links, "stratum", "left")
        .join(theirs, ["reference_stratum", "t_end"], "left")
        .join(correlations_of(request, cells, pairs), ["stratum", "reference_stratum", "t_end"], "left")
        .with_columns(pl.col("correlation").fill_null(0))
        .with_columns(pl.col(pl.Float64).fill_null(np.nan))
    )
    alive = pl.col("diagnosed") * pl.col("expected")
    is_reference = pl.col("stratum").eq_missing(pl.col("reference_stratum"))

    def unless_reference(value: pl.Expr) -> pl.Expr:
        return pl.when(is_reference).then(0.0).otherwise(value)

    gain, se, other_se = pl.col("reference_relative") - pl.col("relative"), pl.col("se"), pl.col("reference_se")
    return rows.filter(pl.col("stratum").is_in(selection.parts["part"].implode())).with_columns(
        deaths=pl.col("diagnosed") - alive * pl.col("relative"),
        expected_deaths=pl.col("diagnosed") - alive,
        excess_deaths=alive * (1 - pl.col("relative")),
        avoidable_deaths=unless_reference(alive * gain),
        own_variance=unless_reference(alive**2 * (se**2 - 2 * pl.col("correlation") * se * other_se)),
        through_reference=unless_reference(alive * other_se),
    )


def _references(selection: Selection, pairs: pl.DataFrame) -> pl.DataFrame:
    """The strata that have the reference value, each as its own reference."""
    column, reference = pairs.select("compare", "reference").row(0)
    strata = selection.strata.filter(selection.labels[column].cast(pl.String).eq_missing(reference))
    return strata.select("stratum", reference_stratum="stratum")


def _years(settings: AvoidableDeaths, selection: Selection) -> Floats | float:
    if settings.years != "window":
        return settings.years
    windows = [follow_up.window for follow_up in selection.follow_ups]
    lengths = [round(((w.last - w.first).days + 1) / 365.25 * 12) / 12 for w in windows if w.first and w.last]
    return np.array(lengths)[selection.windows]


def _summed(parts: pl.DataFrame) -> pl.DataFrame:
    """Sums over each stratum's parts. Parts that share a reference have fully correlated errors from it."""
    sums = [*_COUNTS, *_SIZES, "own_variance", "through_reference"]
    firsts = ["expected", "relative", "reference_relative"]
    by_reference = parts.group_by("stratum", "t_end", "reference_stratum", maintain_order=True).agg(
        pl.sum(*sums),
        pl.first(*firsts, *(f"reference_{name}" for name in _SIZES)),
        parts=pl.len(),
        smallest_group=pl.min_horizontal("patients", "reference_patients").min(),
    )
    return by_reference.group_by("stratum", "t_end", maintain_order=True).agg(
        pl.sum(*_COUNTS, "parts"),
        pl.first(*firsts),
        *(pl.min_horizontal(pl.sum(name), pl.sum(f"reference_{name}")).alias(name) for name in _SIZES),
        pl.min("smallest_group"),
        own_patients=pl.sum("patients"),
        avoidable_deaths_se=(pl.col("own_variance") + pl.col("through_reference") ** 2).sum().sqrt(),
        unpaired=pl.col("reference_stratum").is_null().any(),
    )
