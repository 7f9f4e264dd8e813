"""Fit one stratum's Poisson or excess-hazard model, and warn of a misfit that is both large and beyond chance."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import polars as pl

from registry_surv.analyses._shared.intervals.patterns import PooledSubjects
from registry_surv.analyses._shared.intervals.spec import IntervalModel
from registry_surv.analyses._shared.regression.cautions import checked_rows, warn_of_drift
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.arrays import Floats, Integers
from registry_surv.errors import count_of
from registry_surv.progress import track_copies
from registry_surv.sql import TOLERANCE
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.cell_fit import ACTUARIAL, BINOMIAL, cell_slopes, fitted_cells
from registry_surv.stats.regression.design import INTERCEPT, Design, build_design
from registry_surv.stats.regression.drift import BEYOND_CHANCE, PLAIN_FACTOR, drifting_terms, later_half
from registry_surv.stats.regression.hazard_grid import HazardGrid
from registry_surv.stats.regression.nested import Nested, TestName
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.rate_likelihood import Deaths, RateLikelihood
from registry_surv.stats.regression.sandwich import Scores
from registry_surv.stats.regression.summary import chi_square_p
from registry_surv.stats.regression.terms import INTERVAL, TIME
from registry_surv.stats.timeline import ratio

MOST_DISPERSION = 2.5
MOST_MISFIT = 0.05
"""The typical error of a cell's hazard, beyond chance, as a share of it."""
MOST_SURVIVAL_ERROR = 0.0075
"""Two halves find only part of the error, so this stands for a point or more."""
NO_EXCESS_DEATHS = "no more deaths than the population's rates explain (no excess deaths)"
_FEWEST_FITTED = 3  # one early death in a smaller cell can make a residual of any size
_SUBJECTS_AT_ONCE = 4096


def fit_intervals(
    spec: IntervalModel, model: StratumModel, pools: list[PooledSubjects], likelihood: str | None
) -> tuple[Design, Fit, pl.DataFrame]:
    """Fill in the model's tables, and return its design, its fit and the intervals in which anyone was followed."""
    design, intervals = interval_design(spec, model, pools)
    cause = NO_EXCESS_DEATHS if likelihood else "no events"
    fits: list[Fit] = []
    for pool in track_copies(pools):
        rows = pool.stratum_rows(model.stratum)
        objective = rate_likelihood(design, intervals, pool, rows, likelihood)
        fit = design.fit(objective, objective.start(), cause)
        pattern = pool.pattern[model.rows] - rows.start
        if model.clusters is not None:
            own = _unpooled(pool, model.rows, intervals)
            cells = None if pool.cells is None or likelihood == "esteve" else _placed(pool.cells, rows, intervals)
            scores = patient_scores(objective.grid, fit.estimate, pattern, own, cells, likelihood)
            fit = model.clusters.robust(fit, scores, design.coefficients)
        fits.append(fit)
    warn_of_changing_ratios(objective, fit, model.warn)
    if likelihood not in ACTUARIAL:
        warn_of_wide_intervals(model, objective, fit, pattern, intervals)
    if len(fits) > 1:
        return design, model.report_pooled(design, fits, spec.level), intervals
    model.report(design, fit, spec.level)
    tests: list[TestName] = ["wald"] if spec.robust else ["likelihood_ratio", "wald"]
    model.test_terms(Nested(design, objective, cause), fit, tests, objective.start())
    records = int(pools[0].records[rows].sum())
    if pools[0].cells is None:
        model.frames["fit"] = summary.fit_frame(records, model.events, len(design), fit.log_likelihood)
        return design, fit, intervals
    cells = _placed(pools[0].cells, rows, intervals)
    fitted = fitted_cells(
        cells, objective.grid.hazard(fit.estimate).ravel()[cells["cell"].to_numpy()], likelihood or ""
    )
    if instant := int((cells["deaths"] > 0).sum()) - int((fitted["deaths"] > 0).sum()):
        model.warn(
            f"{count_of(instant, 'cell')} had events exactly on a break and no person-time. The estimates use "
            "them; the deviance and the residuals cannot."
        )
    warn_of_dispersion(fitted, fit, model.warn)
    model.frames["residuals"] = _residuals(spec, fitted, pools[0].patterns, likelihood)
    model.frames["fit"] = _goodness(model, fitted, len(design), (records, fit.log_likelihood) if records else None)
    return design, fit, intervals


def interval_design(
    spec: IntervalModel, model: StratumModel, pools: list[PooledSubjects]
) -> tuple[Design, pl.DataFrame]:
    """The model's design, and the intervals in which anyone was followed. This fills in the table `levels`."""
    intervals = _intervals(spec, model, pools[0])
    design = model.use(_design(spec, model, intervals))

    def events(copy: int, _: pl.DataFrame) -> pl.DataFrame:
        deaths = _placed(pools[copy].deaths, pools[copy].stratum_rows(model.stratum), intervals)
        columns = deaths[INTERVAL], deaths[TIME], deaths["deaths"].alias("#weight")
        return pools[copy].patterns[deaths["pattern"]].with_columns(columns)

    model.frames["levels"] = model.levels(design, events)
    return design, intervals


def rate_likelihood(
    design: Design, intervals: pl.DataFrame, pool: PooledSubjects, rows: slice, likelihood: str | None
) -> RateLikelihood:
    """That of a stratum's `rows` of the pool. A FitError names any column that the others determine."""
    deaths, exposure = _placed(pool.deaths, rows, intervals), pool.exposure[rows]
    objective = RateLikelihood(
        HazardGrid(design, pool.patterns[rows], intervals.select(INTERVAL, TIME)),
        exposure if exposure.shape[1] == intervals.height else exposure[:, intervals[INTERVAL].to_numpy() - 1],
        Deaths(
            deaths["cell"].to_numpy(),
            deaths["deaths"].cast(float).to_numpy(),
            deaths["rate"].to_numpy(),
            deaths["width"].to_numpy() if likelihood == BINOMIAL else None,
        ),
    )
    objective.check_rank()
    return objective


def followed_intervals(intervals: pl.DataFrame, start: float) -> pl.DataFrame:
    """The intervals from `start` up to the first in which nobody was followed. Nothing is predicted across a gap."""
    intervals = intervals.filter(pl.col("t_end") > start).with_columns(pl.col("t_start").clip(start))
    follows_on = pl.col("t_start") == pl.col("t_end").shift(fill_value=start)
    return intervals.filter(follows_on.cum_min())


def _intervals(spec: IntervalModel, model: StratumModel, pool: PooledSubjects) -> pl.DataFrame:
    rows = pool.stratum_rows(model.stratum)
    died = pool.deaths.filter(pl.col("pattern").is_between(rows.start, rows.stop - 1))
    if died.is_empty():
        raise FitError("no_events_in_intervals")
    model.events = float(died["deaths"].sum())
    followed = pool.exposure[rows].sum(axis=0) > 0
    followed[died[INTERVAL].to_numpy() - 1] = True
    limits = [
        (number, float(a), float(b), float((a + b) / 2)) for number, (a, b) in enumerate(pairwise(spec.breaks), 1)
    ]
    return pl.DataFrame(limits, [INTERVAL, "t_start", "t_end", TIME], orient="row").filter(followed)


def _design(spec: IntervalModel, model: StratumModel, intervals: pl.DataFrame) -> Design:
    """The design matrix. A spline of time has knots at the outer midpoints and at quantiles of the deaths between."""
    subjects, ends = model.subjects, intervals[TIME].to_numpy()[[0, -1]]
    between = subjects.event & (subjects.exit > ends[0]) & (subjects.exit < ends[1])
    times = pl.Series(np.append(ends, subjects.exit[between]))
    values = {**model.copies[0].to_dict(), INTERVAL: intervals[INTERVAL], TIME: times}
    weights = {
        **dict.fromkeys(spec.patient_columns(), subjects.weight),
        TIME: np.append([1, 1], subjects.weight[between]),
    }
    # `interval` and `time` are one clock, so a baseline in either is the main effect of an interaction with the other.
    clock = {INTERVAL, TIME}
    absorbed = clock if any(term.columns <= clock for term in spec.parsed_terms) else ()
    return build_design(spec.parsed_terms, values, spec.reference, absorbed=absorbed, weights=weights)


def _placed(frame: pl.DataFrame, rows: slice, intervals: pl.DataFrame) -> pl.DataFrame:
    """A stratum's rows of the frame, in the order of their `cell` on its grid."""
    places = intervals.select(
        pl.col(INTERVAL).cast(frame[INTERVAL].dtype),
        TIME,
        width=pl.col("t_end") - pl.col("t_start"),
        place=pl.int_range(pl.len()),
    )
    own = frame.filter(pl.col("pattern").is_between(rows.start, rows.stop - 1)).join(
        places, on=INTERVAL, maintain_order="left"
    )
    cell = (pl.col("pattern") - rows.start) * intervals.height + pl.col("place")
    return own.with_columns(cell=cell).sort("cell", maintain_order=True)


def _unpooled(pool: PooledSubjects, subjects: slice, intervals: pl.DataFrame) -> pl.DataFrame:
    """A stratum's patient-intervals, with its own numbers for the subjects and for the places on its grid."""
    assert pool.unpooled is not None
    first, stop = pool.unpooled["subject"].search_sorted(pl.Series([subjects.start, subjects.stop]))
    place = pl.col(INTERVAL).replace_strict(
        intervals[INTERVAL], range(intervals.height), default=None, return_dtype=pl.Int16
    )
    return pool.unpooled[first:stop].with_columns(pl.col("subject") - subjects.start, place=place).drop_nulls("place")


def _residuals(
    spec: IntervalModel, fitted: pl.DataFrame, patterns: pl.DataFrame, likelihood: str | None
) -> pl.DataFrame:
    parts = [pl.lit(f"{name}=") + pl.col(name).cast(pl.String) for name in spec.patient_columns()]
    labels = patterns[fitted["pattern"]].with_columns(pl.concat_str(parts or [pl.lit("")], separator=", ").alias("#"))[
        "#"
    ]
    counts = ["at_risk", "deaths", "person_years", *(["expected_deaths"] if likelihood else []), "fitted_deaths"]
    return fitted.select(
        labels.alias("pattern"), INTERVAL, "t_start", "t_end", *counts, "pearson_residual", "deviance_residual"
    )


def _goodness(
    model: StratumModel, fitted: pl.DataFrame, parameters: int, own: tuple[int, float] | None
) -> pl.DataFrame:
    """The row of `fit`. `own` has the count of rows and the log-likelihood, if the model was not fitted to cells."""
    deviance, pearson = (float((fitted[name] ** 2).sum()) for name in ("deviance_residual", "pearson_residual"))
    n, log_likelihood = own or (fitted.height, float(fitted["log_likelihood"].sum()))
    df = fitted.height - parameters
    return summary.fit_frame(n, model.events, parameters, log_likelihood, deviance=deviance).with_columns(
        df_residual=pl.lit(df, pl.Int64),
        pearson=pearson,
        dispersion=pl.lit(pearson / df if df > 0 else None, pl.Float64),
        deviance_p_value=pl.lit(float(summary.chi_square_p(deviance, df)) if df > 0 else None, pl.Float64),
    )


def patient_scores(
    grid: HazardGrid,
    beta: Floats,
    pattern: Integers,
    own: pl.DataFrame,
    cells: pl.DataFrame | None,
    likelihood: str | None,
) -> Scores:
    """Each patient's contribution to the score. `pattern` is their row of the grid; `cells` is None for Estève.

    `own` has the patient-intervals, sorted by `subject`, with their column of the grid as `place`.
    """
    edges = np.searchsorted(own["subject"].to_numpy(), np.arange(len(pattern) + 1))
    hazard = grid.hazard(beta).ravel()
    if cells is not None:
        slopes = cell_slopes(cells, hazard[cells["cell"].to_numpy()], likelihood)

    def scores(subjects: Integers) -> Floats:
        counts = edges[subjects + 1] - edges[subjects]
        line = np.repeat(np.arange(len(subjects)), counts)
        rows = own[np.arange(len(line)) + (edges[subjects] - np.cumsum(counts) + counts)[line]]
        place = rows["place"].to_numpy()
        cell = pattern[subjects][line] * grid.shape[1] + place
        if cells is None:
            died, rate, time = (rows[name].to_numpy() for name in ("deaths", "rate", "person_years"))
            residual = np.divide(hazard[cell], rate + hazard[cell], np.zeros(len(cell)), where=died)
            residual -= time * hazard[cell]
        else:
            at = np.searchsorted(cells["cell"].to_numpy(), cell)
            residual = slopes["at_risk"][at]
            for name in slopes.keys() - {"at_risk"}:
                residual += slopes[name][at] * rows[name].to_numpy()
        residuals = np.zeros((len(subjects), grid.shape[1]))
        residuals[line, place] = residual
        return grid.row_sums(pattern[subjects], residuals)

    return scores


def warn_of_dispersion(cells: pl.DataFrame, fit: Fit, warn: Callable[[str], None]) -> None:
    """Warn if Pearson's dispersion is high among the larger of the `fitted_cells`."""
    large = cells.filter(pl.col("fitted_deaths") >= _FEWEST_FITTED * fit.design_effect)
    # The parameters are spread over all the cells, but the large ones may have taken them all.
    if (df := large.height - len(fit.estimate) * large.height / cells.height) < 1:
        return
    pearson = float((large["pearson_residual"] ** 2).sum()) / fit.design_effect
    modelled = large["fitted_deaths"] * (large["hazard"] / (large["hazard"] + large["rate"])) ** 2
    if (
        pearson > MOST_DISPERSION * df
        and chi_square_p(pearson, df) < BEYOND_CHANCE
        and (pearson - df) * fit.design_effect > MOST_MISFIT**2 * float(modelled.sum())
    ):
        warn(
            f"the model fits badly: the dispersion of its larger cells is {pearson / df:.1f}, where 1 is expected, so "
            "its ratios and limits may mislead. Add what it lacks: `interval`, or an interaction such as a term with "
            "`interval`. The table `residuals` shows where it misses."
        )


def warn_of_changing_ratios(likelihood: RateLikelihood, fit: Fit, warn: Callable[[str], None]) -> None:
    grid, deaths = likelihood.grid, likelihood.deaths
    later = later_half(deaths.cell % grid.shape[1], deaths.weight, grid.shape[1])
    if later.all() or not later.any():
        return
    _, score, information = likelihood(fit.estimate, within=later)
    whole = np.linalg.inv(fit.inverse_information)
    spread = np.sqrt(np.maximum(np.diag(whole) / whole[0, 0] - (whole[0] / whole[0, 0]) ** 2, 0))
    terms = list(drifting_terms(grid.design, fit, score, information, spread))
    if INTERCEPT in terms:
        warn(
            f"the model has one hazard for all the follow-up, but it changes by a factor of {PLAIN_FACTOR} or more. "
            "Add `interval` to the terms."
        )
    else:
        warn_of_drift(terms, "Let it change with a term such as '{}:log(time)', or fit each level with `by`.", warn)


def warn_of_wide_intervals(
    model: StratumModel, likelihood: RateLikelihood, fit: Fit, pattern: Integers, intervals: pl.DataFrame
) -> None:
    """Warn if survival would move much were each half of every interval given its own hazard."""
    subjects, grid = model.subjects, likelihood.grid
    start, end = intervals["t_start"].to_numpy(), intervals["t_end"].to_numpy()
    middle, count = (start + end) / 2, len(start)
    cells, shares = likelihood.excess_shares(fit.estimate)
    observed, expected = np.zeros((2, 2, count))
    squared, survival, exposed = np.zeros((3, count))
    chosen = checked_rows(len(pattern))
    for rows in np.split(chosen, range(_SUBJECTS_AT_ONCE, len(chosen), _SUBJECTS_AT_ONCE)):
        hazard, weight = grid.hazard_of(fit.estimate, pattern[rows]), subjects.weight[rows]
        entry, exit = subjects.entry[rows], subjects.exit[rows]
        for half, (a, b) in enumerate([(start, middle), (middle, end)]):
            expected[half] += weight @ (hazard * (exit[:, None].clip(a, b) - entry[:, None].clip(a, b)))
        dead = subjects.event[rows] & (exit <= end[-1] + TOLERANCE)
        place = np.searchsorted(end + TOLERANCE, exit[dead])
        found = np.searchsorted(cells, pattern[rows][dead] * count + place).clip(max=len(cells) - 1)
        # Times in completed months put deaths exactly in the middle, and those count in both halves.
        late = 0.5 + np.sign(np.round(exit[dead] - middle[place], 9)) / 2
        excess = weight[dead] * shares[found]
        observed += [np.bincount(place, excess * part, count) for part in (1 - late, late)]
        squared += np.bincount(place, excess * shares[found], count)
        alive = np.exp(-np.cumsum(hazard * (end - start), axis=1))
        survival += weight @ alive
        exposed += weight @ (hazard * (end - start) * alive)
    early = ratio(expected[0], expected.sum(axis=0))
    surplus, variance = observed[0] - early * observed.sum(axis=0), squared * early * (1 - early)
    # The two halves' hazards differ by surplus / variance of their mean, which the model weights by person-time.
    shift = ratio(surplus, variance) * (0.5 - early)
    clear = chi_square_p(ratio(surplus**2, variance * fit.design_effect), 1) < BEYOND_CHANCE / count
    errors = np.cumsum(ratio(exposed, survival) * shift * clear) * survival / subjects.weight[chosen].sum()
    if (error := np.abs(errors).max()) >= MOST_SURVIVAL_ERROR:
        worst = np.abs(exposed * shift * clear).argmax()
        model.warn(
            f"the intervals are too wide for a constant hazard, most of all from {start[worst]:g} to {end[worst]:g}. "
            f"The survival that the model implies is off by {100 * error:.0f} in 100 or more, and its ratios may be "
            "biased. Use narrower `breaks` there, with `spline(log(time), 4)` for a baseline if deaths get few."
        )
