"""On awkward small inputs, every null has its reason in the row's note or the column's comment, and nothing is NaN."""

import polars as pl
import pytest

from registry_surv.analyses import KINDS
from tests.analyses.routes import REGISTRY, from_python, gompertz_popmort

# Each case is a stratum. A row is (entry, exit, died, arm, weight).
CASES = {
    "ordinary": [(0, 0.5 + row / 3, row % 3 > 0, row % 3, 1) for row in range(12)],
    "one dies": [(0, 1.3, 1, 0, 1)],
    "one lives": [(0, 1.3, 0, 0, 1)],
    "all live": [(0, 1.3, 0, 0, 1), (0, 2.2, 0, 1, 1)],
    "all die": [(0, 0.7, 1, 0, 1), (0, 1.3, 1, 1, 1), (0, 2.2, 1, 1, 1)],
    "all die at once": [(0, 1.3, 1, 0, 1), (0, 1.3, 1, 1, 1)],
    "all die at zero": [(0, 0, 1, 0, 1), (0, 0, 1, 1, 1)],
    "one dies at zero": [(0, 0, 1, 0, 1), (0, 1.3, 0, 1, 1), (0, 2.2, 0, 0, 1)],
    "an arm leaves early": [(0, 0.2, 0, 2, 1), (0, 1.3, 1, 0, 1), (0, 2.2, 0, 1, 1)],
    "a gap": [(0, 0.4, 1, 0, 1), (0, 0.7, 0, 1, 1), (2, 3.1, 1, 0, 1), (2, 3.3, 0, 1, 1)],
    "deaths after all died": [(0, 0.7, 1, 0, 1), (2, 3.1, 1, 0, 1), (2, 3.3, 0, 1, 1)],
    "all enter late": [(1.5, 2.2, 1, 0, 1), (1.5, 3.1, 0, 1, 1)],
    "no weight": [(0, 1.3, 1, 0, 0), (0, 2.2, 0, 1, 0)],
    "the last has no weight": [(0, 1.3, 1, 0, 1), (0, 1.4, 0, 1, 1), (0, 2.2, 1, 1, 0)],
}
FRAME = pl.DataFrame(
    [(case, *map(float, row)) for case, rows in CASES.items() for row in rows],
    ["case", "start", "time", "event", "arm", "w"],
    orient="row",
).with_columns(sex=1, age=70, year=2000, found=pl.when(event=1).then(pl.col("time") + 0.5))
PATIENTS = {**REGISTRY, "columns": {**REGISTRY["columns"], "entry_time": "start"}}
NET = {"methods": ["ederer2", "pohar_perme"], "times": [0, 1, 2, 9]}
TESTS = ["log_rank", "harrington_fleming"]
ANALYSES = [
    ("curve", {"times": [0, 1, 2, 9], "mean_to": ["last_event", "last_exit", 9], "bands": "hall_wellner"}),
    ("curve", {"variance": "peto_remaining", "limits": "logit"}),
    ("curve", {**NET, "bands": "equal_precision"}),
    ("curve", {**NET, "estimator": "breslow"}),
    ("curve", {**NET, "robust": True}),
    ("rank_test", {"compare": "arm", "methods": [*TESTS, "graffeo"], "trend": [0, 0, 1]}),
    ("rank_test", {"compare": "arm", "methods": TESTS, "permutation": "exact", "weight": None}),
    ("mantel_byar", {"compare": "arm", "strata": "sex", "each_stratum": True}),
    ("rates", {"breaks": [0, 1, 2, 9]}),
    ("rates", {"breaks": [0, 1, 2, 9], "robust": True}),
    ("turnbull", {"lower": "time", "upper": "found", "where": "entry_time = 0"}),
    ("distribution_check", {"distribution": ["weibull", "exponential", "gompertz"], "trial_cure": 0.4}),
]


@pytest.mark.parametrize(("kind", "keys"), ANALYSES)
def test_every_null_has_a_reason(kind, keys):
    keys = {"by": "case", "weight": "w", **keys}
    tables = from_python(kind, FRAME, patients=PATIENTS, popmort=gompertz_popmort(), **keys)
    unexplained, nulls = [], 0
    for declared in (each for each in KINDS[kind].tables if each.name in tables):
        frame = tables[declared.name]
        for column in (column for column in frame if column.dtype.is_numeric()):
            assert column.is_finite().all(), (declared.name, column.name)
            rows, comment = frame.filter(column.is_null()), declared.columns[column.name]
            nulls += rows.height
            if "note" in frame:
                # Here a comment explains only the columns that a method does not have.
                rows = rows.filter(pl.col("note").is_null())
                lacking = ["observed", "pohar_perme"] if column.name == "expected" else ["observed"]
                rows = rows.filter(~pl.col("method").is_in(lacking)) if "null for" in comment else rows
            elif "null" in comment:
                continue
            unexplained += [(declared.name, column.name, case) for case in set(rows["case"])]
    assert nulls and not unexplained
