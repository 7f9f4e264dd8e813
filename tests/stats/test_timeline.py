"""Sums along the rows of a timeline."""

from itertools import accumulate

import numpy as np
import pytest

from registry_surv.stats.timeline import running_sum


@pytest.mark.parametrize("backwards", [False, True])
def test_running_sums_stay_within_runs_of_any_length(backwards):
    draw, step = np.random.default_rng(0), -1 if backwards else 1
    runs = [draw.random(length) for length in (1, 300, 2, 5, 1, 3, 40, 2)]
    runs[2][0] = np.inf
    stratum = np.repeat(3 * np.arange(len(runs)), list(map(len, runs)))
    expected = [total for run in runs for total in list(accumulate(run[::step]))[::step]]
    assert running_sum(np.concatenate(runs), stratum, backwards=backwards).tolist() == expected
    assert not len(running_sum([], stratum[:0], backwards=backwards))
