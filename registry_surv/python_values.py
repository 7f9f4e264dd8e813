"""Python's own values in the place of those of NumPy, pandas, Polars and Arrow, for the arguments of a call."""

from collections.abc import KeysView, Mapping, ValuesView
from fractions import Fraction
from typing import Any

import numpy as np

_LISTS = ("ndarray", "Series", "Categorical", "Index", "Array")


def python_value(value: Any) -> Any:
    """Arrays become lists and scalars Python's, also inside lists and mappings. Frames are left as they are."""
    if isinstance(value, Mapping):
        return {python_value(key): python_value(item) for key, item in value.items()}
    if isinstance(value, list | range | KeysView | ValuesView):
        return [python_value(item) for item in value]
    if type(value) is tuple:
        return tuple(map(python_value, value))
    if isinstance(value, np.generic):
        return _scalar(value)
    library, kind = type(value).__module__.partition(".")[0], type(value).__name__
    if library not in ("numpy", "pandas", "polars", "pyarrow"):
        return value
    if kind == "Interval":  # a label from pd.cut
        return str(value)
    if library == "pyarrow" and kind.endswith("Scalar"):
        return value.as_py()
    if kind.endswith(_LISTS):
        array = np.asarray(value)
        return python_value(array[()] if array.ndim == 0 else list(array))
    return value


def _scalar(value: np.generic) -> Any:
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, np.float16 | np.float32) and np.isfinite(value):
        # A short float stands for the fraction, such as 1/12, or else the decimal that it was rounded from.
        near = float(Fraction(float(value)).limit_denominator(100))
        return near if abs(near - float(value)) <= 2 * float(np.spacing(abs(value))) else float(str(value))
    return value.item()
