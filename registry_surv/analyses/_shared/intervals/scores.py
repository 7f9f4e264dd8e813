"""What each patient adds to the gradient of a model that is fitted to pooled follow-up."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.cell_fit import cell_slopes
from registry_surv.stats.regression.hazard_grid import HazardGrid
from registry_surv.stats.regression.sandwich import Scores


def patient_scores(
    grid: HazardGrid,
    beta: Floats,
    pattern: Integers,
    own: pl.DataFrame,
    cells: pl.DataFrame | None,
    likelihood: str | None,
) -> Scores:
    """`pattern` is each subject's row of the grid, and `cells` is None for a likelihood that is not fitted to cells.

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
