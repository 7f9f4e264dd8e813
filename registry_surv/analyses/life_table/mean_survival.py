"""The table `mean_survival`."""

import numpy as np
import polars as pl

from registry_surv.analyses.life_table.spec import MeanSurvival
from registry_surv.arrays import Flags, Floats
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import entrants_of
from registry_surv.estimates.notes import joined, note_where
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.mean_survival import expectations, relative_survival, times_to
from registry_surv.stats.expected_curve import cohort_survival
from registry_surv.stats.limits import z_for

_LIFELONG, _STILL_ALIVE = 100, 0.001
_LASTING_EXCESS = 0.01  # a year


def mean_survival_of(settings: MeanSurvival, selection: Selection, cells: Cells) -> pl.DataFrame:
    times, strata = times_to(cells, float(settings.horizon)), selection.strata.height
    stratum, weight, population = entrants_of(selection, times[0])
    expected, diagnosed = (
        cohort_survival(population, stratum, weight, times, strata),
        np.bincount(stratum, weight, strata),
    )
    years = expectations(cells, times, expected, settings.later_survival or 1.0, settings.last_intervals)
    lost, margin = years.without_cancer - years.with_cancer, z_for(selection.spec.level) * years.se
    ratio = np.exp(margin / years.with_cancer)
    columns = {
        "stratum": np.arange(strata),
        "t_start": np.full(strata, times[0]),
        "horizon": np.full(strata, times[-1]),
        "diagnosed": diagnosed,
        "without_cancer": years.without_cancer,
        "with_cancer": years.with_cancer,
        "with_cancer_se": years.se,
        "with_cancer_lower": years.with_cancer / ratio,
        "with_cancer_upper": years.with_cancer * ratio,
    }
    factors = {"life_lost": np.ones(strata), "proportion_lost": 1 / years.without_cancer, "total_life_lost": diagnosed}
    for name, factor in factors.items():
        figures = {"": lost, "_se": years.se, "_lower": lost - margin, "_upper": lost + margin}
        columns |= {name + end: factor * values for end, values in figures.items()}
    columns |= {"life_lost_in_follow_up": years.lost_in_follow_up, "later_survival": years.later_survival}
    unknown = np.isnan(years.with_cancer)
    note = joined(note_where(diagnosed == 0, "no_entrants"), note_where(unknown & (diagnosed > 0), "interval_empty"))
    warn_of_strata(
        selection, np.flatnonzero(unknown), "There is no mean survival where follow-up has a gap or ends early"
    )
    _warn_of_assumptions(settings, selection, cells, expected)
    return pl.DataFrame(columns, nan_to_null=True).with_columns(note=note)


def _warn_of_assumptions(settings: MeanSurvival, selection: Selection, cells: Cells, expected: Floats) -> None:
    if settings.horizon >= _LIFELONG:
        message = "Over 0.1% are expected to outlive the horizon of mean_survival, so both expectations are too short"
        warn_of_strata(selection, np.flatnonzero(expected[:, -1] > _STILL_ALIVE), message)
    if settings.horizon > cells.edges[-1] and not (settings.later_survival or settings.last_intervals):
        message = (
            "Patients still die in excess in the last year of the table, and mean_survival takes them as cured after "
            "it, so life lost is too small. Follow them for longer, or set 'last_intervals' or 'later_survival'"
        )
        warn_of_strata(selection, np.flatnonzero(_still_in_excess(cells)), message)


def _still_in_excess(cells: Cells) -> Flags:
    relative, last = relative_survival(cells), cells.end > cells.end[-1] - 1 + 1e-9
    excess, se = -np.log(relative.interval[:, last]).sum(axis=1), np.sqrt(relative.variance_term[:, last].sum(axis=1))
    return np.asarray(excess > np.maximum(2 * se, _LASTING_EXCESS * cells.width[last].sum()))
