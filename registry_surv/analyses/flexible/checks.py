"""Checks of a flexible model: its fit beside Pohar Perme's or Kaplan-Meier's estimate, and doubtful predictions."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.cautions import checked_rows
from registry_surv.analyses._shared.regression.curve_check import CurveCheck, Gap
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses.flexible.early_peak import AGE, ENOUGH_DF, misses_early_peak
from registry_surv.analyses.flexible.fit import DEATHS_A_COEFFICIENT, FittedSplines, has_too_few_deaths
from registry_surv.analyses.flexible.measures import PredictionTimes
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.analyses.flexible.targets import Members
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.given_population import YEAR
from registry_surv.errors import count_of
from registry_surv.sql import TOLERANCE
from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.limits import net_limits
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import observed_curve
from registry_surv.stats.timeline import Timeline

MOST_GAP_OF_ALL = 0.02
"""A spline can follow any curve, so all the patients together are held closer than one level is."""

_OLD, _EARLY, _MOST_EARLY_GAP = 0.8, 1.25, 0.01  # the oldest fifth, until just after one-year survival

MOST_SPREAD, _LEAST_YEARS = 0.1, 0.1
MOST_LEFT_ALIVE, _A_LIFETIME = 0.001, 50
_CALENDAR = 0.7  # a column so correlated with the year of diagnosis stands for it
_FOLLOWED_ENOUGH = 0.9
_TELLS_BANDS_APART = 0.2  # the share of a column's variance that lies between the bands of a standard
_NAMED = 3
Caution = tuple[str, str]
"""A warning for one stratum, and its words for several."""


def check_frame(
    spec: Flexible, model: StratumModel, population: Population | None, times: PredictionTimes, fitted: Floats
) -> pl.DataFrame:
    """The table `check`: the `fitted` mean curve beside the estimate, which ends when nobody is at risk."""
    subjects, rows = model.subjects, checked_rows(len(model.subjects.row))
    event, weight = subjects.event[rows], subjects.weight[rows]
    timeline = Timeline.of(0 * rows, subjects.entry[rows], subjects.exit[rows], origin=times.start, also=times.curve)
    curve = observed_curve(timeline, event, weight)
    observed, at_risk, deaths = (curve[name].to_numpy() for name in ("observed", "at_risk", "deaths"))
    if population:
        estimate, se = PopulationSums(timeline, weight, population.take(rows)).net_survival(event)
    else:
        estimate, se = observed, curve["observed_se"].to_numpy()
    at = np.searchsorted(timeline.time, times.curve)
    estimate, se = (np.where(np.cumsum(at_risk == 0) == 0, each, np.nan)[at] for each in (estimate, se))
    lower, upper = net_limits(estimate, se, observed[at], spec.level, "auto" if population else "log-log")
    columns = {"t": times.curve, "at_risk": at_risk[at], "deaths": np.cumsum(deaths)[at], "fitted": fitted}
    columns |= {"observed": estimate, "observed_se": se, "observed_lower": lower, "observed_upper": upper}
    return pl.DataFrame(columns, nan_to_null=True)


def misfits(
    model: StratumModel, fitted: FittedSplines, population: Population | None, rate: Floats, *, in_years: bool
) -> Iterator[tuple[Gap, str]]:
    """Where the model is far from the estimate and beyond chance, with what to do about it."""
    subjects, design, (copy, *_), (fit, *_) = model.subjects, fitted.design, model.copies, fitted.fits
    rows = subjects.frame("entry", "exit", "event", "weight")
    levels = dict.fromkeys(factor.column for factor in design.covariates.bases if factor.shape == "categorical")
    check = CurveCheck(rows.with_row_index("subject"), copy.select(*levels), population)
    if not check.seen:
        return
    checked, position = checked_rows(copy.height), np.zeros(copy.height, dtype=np.int64)
    position[checked] = np.arange(len(checked))
    matrix = np.ascontiguousarray(design.covariates.matrix(copy[checked]))
    spread = design.spread(fit.estimate)

    def log_survival(own: Integers, times: Floats) -> Floats:
        distinct, place = np.unique(times, return_inverse=True)
        predictor = matrix.take(position[own], axis=0) @ (spread @ design.time_parts(distinct))
        return np.asarray(-np.exp(predictor[np.arange(len(own)), place]))

    if gap := check.gap(log_survival, fit.design_effect, MOST_GAP_OF_ALL):
        yield gap, "Try more `df`, a term for age, or `time_varying`."
    if in_years and misses_early_peak(model, fitted, rate):
        age = copy[AGE].cast(pl.Float64).to_numpy()[checked]
        old = int(np.quantile(age, _OLD))
        gap = check.gap_in((AGE, f"{old}+"), checked[age >= old], log_survival, _EARLY)
        if gap and gap.size >= _MOST_EARLY_GAP:
            remedy = f"Set `time_varying: {{{AGE}: {ENOUGH_DF}}}`"
            remedy += ", and merge strata that are too small for it" * (fitted.number > 1)
            yield gap, f"It misses the peak of deaths among the old in the first months. {remedy}."


def _names(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)


def _profiles(rows: pl.DataFrame) -> str:
    return _names([f"'{name}'" for name in rows["profile"].unique(maintain_order=True)])


def _about(who: str, text: str, table: str) -> Caution:
    """A warning for one stratum and for several. `text` has {} for the profiles, which `table` lists."""
    return text.format(who), text.format("some profiles or patients") + f" See the table `{table}`."


def warnings_of_deaths(spec: Flexible, model: StratumModel, fitted: FittedSplines) -> Iterator[str]:
    if has_too_few_deaths(model, fitted.design):
        remedy = "Merge strata, or use fewer terms" if spec.fallback else "Use fewer `df` or terms, or `fallback: auto`"
        yield (
            f"the model has fewer than {DEATHS_A_COEFFICIENT} deaths for each coefficient, so its predictions can be "
            f"far off. {remedy}."
        )


def warnings_of_entries(spec: Flexible, model: StratumModel) -> Iterator[str]:
    if spec.profiles and model.subjects.entry.min() > spec.start + TOLERANCE:
        yield (
            "nobody is followed from the start, so a profile's survival from then is extrapolated backwards, and can "
            "be far off. Use figures `given` a time when patients are at risk, or a design that has early follow-up."
        )


def warnings_of_results(spec: Flexible, frames: Mapping[str, pl.DataFrame]) -> Iterator[Caution]:
    hazard = "excess hazard" if spec.net else "hazard"
    if "summary" in frames and (who := _with_negative_hazards(frames, "summary")):
        yield _about(
            who,
            f"the {hazard} is negative at some of `times` for {{}}, so survival rises there. The figures are kept, "
            "without log limits or ratios of a negative hazard. Fewer `df`, or `winsorise`, may mend it.",
            "summary",
        )
    if "life_lost" not in frames:
        return
    if who := _with_negative_hazards(frames, "life_lost"):
        yield _about(
            who,
            "the excess hazard is negative after the last knot for {}, so their net survival rises for ever. "
            "Their curves are kept. Prefer the extrapolation no_excess, or use fewer `df` or `winsorise`.",
            "life_lost",
        )
    lost, rows = pl.col("life_lost"), frames["life_lost"]
    ways = rows.group_by("profile", "given", "horizon", maintain_order=True).agg(
        spread=lost.max() - lost.min(), size=lost.first().abs()
    )
    if (far := ways.filter(pl.col("spread") > pl.max_horizontal(MOST_SPREAD * pl.col("size"), _LEAST_YEARS))).height:
        yield _about(
            _profiles(far),
            "the life lost by {} rests on the extrapolation: the three ways differ by over "
            f"{MOST_SPREAD:.0%}. Report them side by side, or use a shorter `horizon`.",
            "life_lost",
        )
    longest = pl.col("horizon") == pl.col("horizon").max()
    if (
        cut := rows.filter(longest, pl.col("horizon") >= _A_LIFETIME, pl.col("expected_survival") > MOST_LEFT_ALIVE)
    ).height:
        yield _about(
            _profiles(cut),
            f"without the cancer, over {MOST_LEFT_ALIVE:.1%} of {{}} would outlive the `horizon`, so the "
            "years are not those of a whole life.",
            "life_lost",
        )


def _with_negative_hazards(frames: Mapping[str, pl.DataFrame], table: str) -> str:
    most = frames[table].group_by("profile", maintain_order=True).agg(pl.max("negative_hazards"))
    rows = most.filter(pl.col("negative_hazards") > 0).join(frames["profiles"], "profile", maintain_order="left")
    return _names(
        [
            f"{count_of(max(round(count), 1), 'patient')} of '{name}'" if is_group else f"'{name}'"
            for name, count, is_group in rows.select("profile", "negative_hazards", "standardised").rows()
        ]
    )


def warnings_of_members(
    spec: Flexible, model: StratumModel, fitted: FittedSplines, times: PredictionTimes, members: Mapping[str, Members]
) -> Iterator[str]:
    copy = model.copies[0]
    for factor in (factor for factor in fitted.design.covariates.bases if factor.shape in ("linear", "spline")):
        values = copy[factor.column].cast(pl.Float64).to_numpy()
        given = {name: own.given[factor.column][0] for name, own in members.items() if factor.column in own.given}
        if beyond := [f"'{name}'" for name, value in given.items() if not values.min() <= value <= values.max()]:
            yield f"{factor.column} of {_names(beyond)} is outside the patients' range, so the model is extrapolated."
    if blind := [f"'{name}'" for name, own in members.items() if _ignores_bands(fitted, copy, own)]:
        yield f"no term tells the bands of the standard apart, so the weights of {_names(blind)} adjust for little."
    lifetimes = [float(spec.life_lost.horizon[-1])] if spec.life_lost else []
    needed = min(times.end, max([*times.summary, *map(float, spec.mean_to), *lifetimes, times.end * spec.cure]))
    for column, rank in _calendar_columns(fitted, copy):
        # Later years have less follow-up, so a year's effect is known as far as it or any later year was followed.
        seen = pl.DataFrame({"value": copy[column], "rank": rank, "exit": model.subjects.exit})
        reach = (
            seen.group_by("value")
            .agg(pl.max("rank", "exit"))
            .sort("rank")
            .with_columns(pl.col("exit").cum_max(reverse=True))
        )
        short = reach.filter(pl.col("exit") < _FOLLOWED_ENOUGH * needed)["rank"]
        late = [
            f"'{name}'"
            for name, own in members.items()
            if len(short) and _latest(fitted, own, column, copy, rank) >= short[0]
        ]
        if late:
            yield (
                f"the effect of {column} varies with time, and is used for {_names(late)} past the follow-up of such "
                "recent patients, which can give absurd figures. Make it proportional, or use a period design."
            )


def _calendar_columns(fitted: FittedSplines, copy: pl.DataFrame) -> Iterator[tuple[str, Floats]]:
    """The columns of varying effects that stand for the year of diagnosis, with ranks that rise with that year."""
    columns = dict.fromkeys(factor.column for term in fitted.design.varying for factor in term.factors)
    for column in columns if YEAR in copy else ():
        rank = copy[column].rank("dense").cast(pl.Float64).to_numpy()
        if abs(correlation := np.corrcoef(rank, copy[YEAR].to_numpy())[0, 1]) > _CALENDAR:
            yield column, rank * np.sign(correlation)


def _latest(fitted: FittedSplines, members: Members, column: str, copy: pl.DataFrame, rank: Floats) -> float:
    """The highest rank among the members, or that of the patients who are nearest to the value that is given."""
    if column not in members.given:
        return float(rank[members.rows].max())
    basis = next(basis for factor, basis in fitted.design.covariates.bases.items() if factor.column == column)
    if basis.factor.shape == "categorical":
        return float(rank[basis.columns(copy[column])[basis.level_index(members.given[column][0])].astype(bool)].max())
    return float(rank[np.abs(copy[column].cast(pl.Float64).to_numpy() - members.given[column][0]).argmin()])


def _ignores_bands(fitted: FittedSplines, copy: pl.DataFrame, members: Members) -> bool:
    if members.band is None or members.rows is None or np.ptp(members.band) == 0:
        return False
    counts = np.maximum(np.bincount(members.band), 1)
    for column in fitted.design.covariates.matrix(copy[members.rows]).T:
        between = (np.bincount(members.band, column) / counts)[members.band]
        if between.var() > _TELLS_BANDS_APART * column.var() > 0:
            return False
    return True
