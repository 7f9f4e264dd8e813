"""The table `mean_survival`."""

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.spec import Standardise
from registry_surv.analyses.life_table.spec import MeanSurvival
from registry_surv.analyses.life_table.steps import CellRequest
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import entrants_of
from registry_surv.estimates.notes import joined, note_where
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.mean_survival import (
    expectations,
    relative_survival,
    relative_survival_of_bands,
    times_to,
)
from registry_surv.life_tables.survival import Survival
from registry_surv.stats.expected_curve import cohort_survival
from registry_surv.stats.limits import z_for

_LIFELONG, _STILL_ALIVE = 100, 0.001
_LASTING_EXCESS = 0.01  # a year
_WIDE_SPREAD = 9  # the standard deviation of age; that of 15 to 44 is less
_AGES = [0, 15, 45, 55, 65, 75]
_BANDS = {"over": "age", "weights": {"breaks": _AGES, "weights": "internal"}, "sparse": "merge"}


def mean_survival_of(settings: MeanSurvival, request: CellRequest, whole: Cells) -> pl.DataFrame:
    """Relative survival falls with age, and the young have most to lose, so one curve for all overstates the loss."""
    selection, strata = request.selection, request.selection.strata.height
    row, weight, population = entrants_of(selection, float(whole.edges[0]))
    if settings.by_age:
        in_bands = {"methods": ["ederer2"], "standardise": Standardise.model_validate(_BANDS)}
        banded = CellRequest(request.spec.model_copy(update=in_bands), selection)
        assert banded.standards
        size, band = banded.rows_a_stratum, np.digitize(population.age, _AGES) - 1
        parts = [(b.by_band.finished(), relative_survival_of_bands(b.by_band, size)) for b in banded.batches()]
        cells = Cells.stacked([own for own, _ in parts])
        relative = Survival(
            *(np.vstack([getattr(own, name) for _, own in parts]) for name in ("interval", "variance_term"))
        )
        row = row.astype(np.int64) * size + banded.standards.band_of[row, band]
    else:
        cells, size, relative = whole, 1, relative_survival(whole)
        _warn_of_ages(selection, row, weight, population.age)
    times = times_to(cells, float(settings.horizon))
    expected = cohort_survival(population, row, weight, times, strata * size)
    entrants = np.bincount(row, weight, strata * size).reshape(strata, size)
    diagnosed = entrants.sum(axis=1)
    shares = entrants / diagnosed[:, None]
    each = expectations(cells, relative, times, expected, settings.later_survival or 1.0, settings.last_intervals)
    years = each.averaged(shares)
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
    _warn_of_assumptions(settings, selection, whole, np.nansum(shares * expected[:, -1].reshape(shares.shape), axis=1))
    return pl.DataFrame(columns, nan_to_null=True).with_columns(note=note)


def _warn_of_ages(selection: Selection, stratum: Integers, weight: Floats, age: Floats) -> None:
    total, ages, squares = (np.bincount(stratum, weight * age**power) for power in range(3))
    message = (
        "The patients differ widely in age, and one curve for all ages overstates life lost where survival falls "
        "with age. Unless you must match old figures, set 'by_age: true' in mean_survival"
    )
    warn_of_strata(selection, np.flatnonzero(squares / total - (ages / total) ** 2 > _WIDE_SPREAD**2), message)


def _warn_of_assumptions(settings: MeanSurvival, selection: Selection, cells: Cells, outliving: Floats) -> None:
    if settings.horizon >= _LIFELONG:
        message = "Over 0.1% are expected to outlive the horizon of mean_survival, so both expectations are too short"
        warn_of_strata(selection, np.flatnonzero(outliving > _STILL_ALIVE), message)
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
