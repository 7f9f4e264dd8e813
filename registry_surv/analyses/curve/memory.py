"""The memory that the curves will need."""

import numpy as np

from registry_surv.analyses.curve.spec import Curve
from registry_surv.cohort.memory import measure, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.errors import count_of

# In bytes, from the peaks of runs on 1 and 4 million patients.
_EACH_SUBJECT, _EACH_ROBUST_SUBJECT = 250, 700
_EACH_TIME, _EACH_TIME_IN_A_TABLE = 200, 520
_EACH_ROW_KEPT = 160


def reserve_memory(spec: Curve, selection: Selection) -> None:
    distinct, late = measure(
        selection, ["count(DISTINCT __leaves) + count(DISTINCT __enters)", "avg((__enters > 0)::INT)"]
    )
    subjects = int(selection.patients.sum())
    times = int((np.minimum(selection.patients * (1 + late), distinct) + len(spec.times or [])).sum())
    tables = max(len(spec.methods), 1) * (1 + len(spec.bands))
    size = subjects * (_EACH_ROBUST_SUBJECT if spec.robust else _EACH_SUBJECT)
    size += times * (_EACH_TIME + tables * _EACH_TIME_IN_A_TABLE)
    needers = f"curves of {count_of(subjects, 'patient')}, with up to {times:,} times in all,"
    remedy = "take fewer patients in each analysis, or use `kind: life_table`"
    reserve(selection, size, needers, remedy, kept=times * tables * _EACH_ROW_KEPT)
