"""The worked examples in ../shared, as small objects that know their data and their tolerance.

case = worked_example(shared, "kaplan_meier", "km-ties")
case.check("survival", got)                # against case.expected["survival"]
case.check("lower.plain", got)             # a dot goes one level down
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import yaml


@dataclass(frozen=True)
class WorkedExample:
    folder: Path
    input: dict
    expected: dict
    tolerance: dict

    def frame(self, *names):
        """The example's CSV, its `rows`, or else the named input lists as columns."""
        if "csv" in self.input:
            return pl.read_csv(self.folder / self.input["csv"], infer_schema_length=None)
        if "rows" in self.input:
            return pl.DataFrame(self.input["rows"], self.input["columns"], orient="row", infer_schema_length=None)
        return pl.DataFrame({name: self.input[name] for name in names or ("time", "event")}, strict=False)

    def check(self, field, got):
        """Assert that `got` meets the expected figures. A null must be met by None or NaN."""
        want, tolerance = self.expected, self.tolerance["default"]
        for key in field.split("."):
            want, tolerance = want[key], self.tolerance.get(key, tolerance)
        got, want = np.array(got, dtype=float), np.array(want, dtype=float)
        assert got.shape == want.shape, f"{field}: {got} has not the shape of {want}"
        np.testing.assert_allclose(got, want, rtol=0, atol=tolerance + 1e-12, err_msg=field)


@cache
def _examples(file):
    return {example["id"]: example for example in yaml.safe_load(file.read_text(encoding="utf-8"))}


def worked_example(shared, file, name):
    folder = shared / "worked-examples"
    example = _examples(folder / f"{file}.yaml")[name]
    return WorkedExample(folder, example["input"], example["expected"], example["tolerance"])
