from itertools import groupby

import numpy as np
import pytest

from lmap.core.runs import find_runs


def test_runs_agree_with_a_walk_along_each_series():
    rng = np.random.default_rng(3)
    shortfall = rng.integers(-2, 4, (6, 40)).astype(float)
    shortfall[rng.random(shortfall.shape) < 0.1] = np.nan
    expected = []
    for series, values in enumerate(shortfall):
        for is_dry, group in groupby(range(40), lambda step, values=values: values[step] > 0):
            steps = list(group)
            if is_dry:
                start, end = steps[0], steps[-1]
                peak = max(steps, key=values.__getitem__)
                open_start = start == 0 or np.isnan(values[start - 1])
                open_end = end == 39 or np.isnan(values[end + 1])
                expected.append(
                    (series, start, end, peak, sum(values[steps]), open_start, open_end)
                )
    assert list(zip(*vars(find_runs(shortfall)).values(), strict=True)) == expected


def test_a_mask_can_pool_runs_across_a_wet_step():
    runs = find_runs(np.array([2.0, -0.5, 3.0, -1.0]), np.array([True, True, True, False]))
    assert (runs.duration.tolist(), runs.peak.tolist()) == ([3], [2])
    assert runs.severity == pytest.approx([4.5])


@pytest.mark.parametrize("shortfall", [[], [-1.0, 0.0, np.nan]])
def test_a_series_may_have_no_run(shortfall):
    assert len(find_runs(np.array(shortfall))) == 0
