"""A straight line through estimates whose standard errors are known."""

import numpy as np

from registry_surv.arrays import Floats


def weighted_line(
    x: Floats, y: Floats, se: Floats, weight: Floats, *, correlation: Floats
) -> tuple[float, float, float]:
    """The slope by weighted least squares, its standard error, and the residual chi-square about the best line.

    The error is not scaled by the residuals. It and the chi-square allow for the estimates' correlation.
    """
    centred = x - np.average(x, weights=weight)
    slope_weights = weight * centred / (weight @ centred**2)
    design, inverse = np.column_stack([1 / se, centred / se]), np.linalg.pinv(correlation, hermitian=True)
    line = np.linalg.lstsq(design.T @ inverse @ design, design.T @ inverse @ (y / se))[0]
    residuals = y / se - design @ line
    return (
        float(slope_weights @ y),
        float(np.sqrt((slope_weights * se) @ correlation @ (slope_weights * se))),
        float(residuals @ inverse @ residuals),
    )
