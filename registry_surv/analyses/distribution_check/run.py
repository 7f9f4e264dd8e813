"""Kind `distribution_check`: the points of each plot, and the straight line through them."""

import polars as pl

from registry_surv.analyses.distribution_check.scales import NEED_CURE, straightened
from registry_surv.analyses.distribution_check.spec import DistributionCheck
from registry_surv.analyses.distribution_check.tables import TABLES
from registry_surv.cohort.memory import FEWER_PATIENTS, Sizes, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import count_of
from registry_surv.estimates.tables import Table
from registry_surv.stats.product_limit import kaplan_meier

_EACH_SUBJECT, _EACH_TIME, _EACH_POINT, _EACH_POINT_KEPT = 270, 150, 300, 100  # in bytes


def run(spec: DistributionCheck, selection: Selection) -> dict[str, Table]:
    subjects = subjects_of(selection)
    curve = kaplan_meier(
        subjects.exit, subjects.event, entry=subjects.entry, weight=subjects.weight, stratum=subjects.stratum
    )
    people = subjects.frame("stratum", "patient", "weight")
    sizes = people.unique(["stratum", "patient"], keep="first").group_by("stratum").agg(patients=pl.sum("weight"))
    events = (
        curve.with_columns(cumulative_deaths=pl.col("deaths").cum_sum().over("stratum"))
        .with_columns(events=pl.col("cumulative_deaths").last().over("stratum"))
        .filter(pl.col("deaths") > 0)
        .join(sizes.cast({"stratum": curve["stratum"].dtype}), on="stratum", maintain_order="left")
    )
    plots = []
    for name in spec.distribution:
        for cure in spec.trial_cure if name in NEED_CURE else [0.0]:
            x, y = straightened(name, events["t"].to_numpy(), events["observed"].to_numpy(), cure)
            plots.append(
                events.with_columns(distribution=pl.lit(name), trial_cure=pl.lit(cure or None, pl.Float64), x=x, y=y)
            )
    points = pl.concat(plots).filter(pl.col("x").is_finite(), pl.col("y").is_finite())
    keys, slope = ["stratum", "distribution", "trial_cure", "patients"], pl.cov("x", "y") / pl.col("x").var()
    lines = points.group_by(*keys, "events", maintain_order=True).agg(
        points=pl.len().cast(pl.Int64),
        intercept=pl.col("y").mean() - slope * pl.col("x").mean(),
        slope=slope,
        r_squared=pl.when(pl.len() > 2).then(pl.corr("x", "y") ** 2),
    )
    empty = set(selection.strata["stratum"]) - set(points["stratum"])
    warn_of_strata(selection, empty, "There is nothing to plot: no event leaves survival above 0 and `trial_cure`")
    lone = lines.filter(points=1)["stratum"]
    warn_of_strata(selection, lone, "A plot with one point has no line")
    selection.warn_unless_frequencies("the counts add them up as patients. The plots hold for sampling weights too")
    late = set(selection.strata["stratum"]) - set(subjects.stratum[subjects.entry == 0].tolist())
    warn_of_strata(
        selection, late, "Nobody is followed from time 0, so survival is conditional: only the exponential plot holds"
    )
    points = points.select(*keys, "t", "at_risk", "cumulative_deaths", "observed", "x", "y")
    return selection.tables(TABLES, {"points": points, "lines": lines.fill_nan(None)})


def reserve_memory(spec: DistributionCheck, selection: Selection) -> None:
    sizes = Sizes(selection)
    plots = sum(len(spec.trial_cure) if name in NEED_CURE else 1 for name in spec.distribution)
    points = plots * sizes.death_times().sum()
    size = sizes.subjects * _EACH_SUBJECT + sizes.times().sum() * _EACH_TIME + points * _EACH_POINT
    needers = f"plots of {count_of(sizes.subjects, 'patient')}, with up to {points:,.0f} points in all,"
    reserve(selection, size, needers, FEWER_PATIENTS, kept=points * _EACH_POINT_KEPT)
