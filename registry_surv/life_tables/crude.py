"""Crude probabilities of death from the cancer and from other causes (Cronin and Feuer 2000)."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.estimates.notes import note_where
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.ederer import ederer2
from registry_surv.life_tables.limits import CellEstimates, Limits
from registry_surv.life_tables.survival import observed_survival


def crude_probabilities(cells: Cells, limits: Limits, patient_intervals: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The two probabilities and observed survival add up to 1. Expected survival is Ederer II.

    Cronin and Feuer take expected survival as known. That serves for death from the cancer, but most of the error
    in death from other causes comes from which ages are at risk, so there the patients' own influence is summed.
    """
    seen, expected = observed_survival(cells), ederer2(cells)
    alive, relative = seen.at_start, seen.interval / expected
    all_dead = (alive == 0) | (seen.interval == 0)

    def accumulate(gain: Floats, slope: Floats) -> tuple[Floats, Floats, Floats]:
        """`slope` is the derivative of an interval's gain by the log of its observed survival. That log moves the
        total at t by own + total[t], so the variance expands into running sums. Returns total, own and the error."""
        total = np.cumsum(np.where(alive == 0, 0, alive * gain), axis=1)
        own, term = np.where(all_dead, 0, alive * slope - total), np.where(all_dead, 0, seen.variance_term)
        return total, own, _error(total, np.stack([term * own**2, term * own, term]))

    def with_limits(total: Floats, se: Floats) -> CellEstimates:
        complement = limits.around(1 - total, se, may_exceed_one=True)
        return CellEstimates(total, se, 1 - complement.upper, 1 - complement.lower)

    cancer, _, cancer_se = accumulate((1 - relative) * (1 + expected) / 2, -relative * (1 + expected) / 2)
    other, own, known_expected_se = accumulate((1 - expected) * (1 + relative) / 2, relative * (1 - expected) / 2)
    by_expected = np.where(alive == 0, 0, -alive * (1 + relative / expected) / 2)
    other_se = _error(other, _summed_influence(cells, patient_intervals, own, by_expected, all_dead))
    columns = {"death_cancer": cancer, "death_other": other, "alive": seen.cumulative}
    columns |= with_limits(cancer, cancer_se).columns("death_cancer") | with_limits(other, other_se).columns(
        "death_other"
    )
    columns["death_other_se_cronin_feuer"] = known_expected_se
    frame = cells.frame(**{name: each[:, cells.last_steps] for name, each in columns.items()})
    note = note_where(np.isnan(cancer[:, cells.last_steps]), "nobody_at_risk")
    return frame.drop("interval", "t_start").with_columns(note=note)


def _error(total: Floats, increments: Floats) -> Floats:
    """The root of Σ(a + total b)², from each interval's increments of Σa², Σab and Σb²."""
    squares, products, weights = np.cumsum(increments, axis=2)
    return np.asarray(np.sqrt(np.maximum(squares + 2 * total * products + total**2 * weights, 0)))


def _summed_influence(
    cells: Cells, batches: Iterable[pl.DataFrame], own: Floats, by_expected: Floats, all_dead: np.ndarray
) -> Floats:
    """The increments for `_error`, where b is a patient's influence on log observed survival, and a the rest."""
    deaths, years, effective = cells["weighted_deaths"], cells["person_years"], cells.effective_at_risk
    # Over a product-limit step, a patient's influence is close to that in the hazard form.
    actuarial, by_person_time = cells.form == "actuarial", cells.form == "product_limit"
    slope = np.where(all_dead, 0, -(1 / (effective - deaths) if actuarial else cells.width / years)).ravel()
    risk, expected = (deaths / (effective if actuarial else years)).ravel(), ederer2(cells)
    mean = (cells["expected_deaths"] / years if by_person_time else expected).ravel()
    share = by_expected * (-expected * cells.width / years if by_person_time else 1 / cells["weighted_at_risk"])
    share = np.where(by_expected == 0, 0, share).ravel()
    increments = np.zeros((3, own.size))
    for unsorted in batches:
        batch = unsorted.filter(pl.col("weight") > 0).sort("stratum", "row", "interval")
        stratum, weight = batch["stratum"].to_numpy(), batch["weight"].to_numpy()
        cell = stratum * own.shape[1] + np.searchsorted(cells.start, batch["t_start"].to_numpy())
        exposure = 1 - batch["withdrawn"].to_numpy() / 2 if actuarial else batch["person_years"].to_numpy()
        b = np.where(slope[cell] == 0, 0, weight * slope[cell] * (batch["died"].to_numpy() - risk[cell] * exposure))
        if by_person_time:
            apart = batch["expected_deaths"].to_numpy() - mean[cell] * exposure
        else:
            apart = batch["interval_expected"].to_numpy() - mean[cell]
        a = own.ravel()[cell] * b + weight * np.where(share[cell] == 0, 0, share[cell] * apart)
        so_far = batch.select("stratum", "row", a=a, b=b).select(pl.col("a", "b").cum_sum().over("stratum", "row"))
        sum_a, sum_b = so_far["a"].to_numpy(), so_far["b"].to_numpy()
        steps = (a * (2 * sum_a - a), a * sum_b + b * sum_a - a * b, b * (2 * sum_b - b))
        increments += [np.bincount(cell, step, own.size) for step in steps]
    return increments.reshape(3, *own.shape)
