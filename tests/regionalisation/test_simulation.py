from functools import partial

import numpy as np
import pandas as pd
import pytest

import lmap
import synthetic
from lmap import lmoments
from lmap.core.windows import Window
from lmap.lmoments import regional
from lmap.products.atlas import gauges
from lmap.regionalisation.simulation import SharedDraws


@pytest.mark.parametrize("duration", [3, 36])
def test_shared_draws_give_the_h_and_z_of_independent_ones(duration):
    """Most records are equally long, which would show if they shared their draws."""
    rng = np.random.default_rng(1)
    years = np.array([20] * 8 + [31, 45])
    samples = [lmoments.sample(rng.gamma(rng.uniform(1, 3), size=length)) for length in years]
    l1, l2, l_skew, l_kurt = np.transpose(samples)
    ratios = np.array([l2 / l1, l_skew, l_kurt])
    lags = tuple(Window(duration, 1).autocorrelation)
    expected = lmoments.regional_tests(years, *ratios, simulations=8000, autocorrelation=lags)
    simulate = partial(SharedDraws(8000, lags, 1).simulate, years)
    shared = regional.tests_by_simulation(years, ratios, simulate, dependent=bool(lags))
    assert shared.h == pytest.approx(expected.h, rel=0.04, abs=0.06)
    assert shared.z == pytest.approx(expected.z, rel=0.04, abs=0.06)


def test_windows_that_are_shared_with_a_second_process_give_the_same_tables(monkeypatch):
    monkeypatch.setattr(gauges, "_WINDOWS_TO_SHARE", 2)
    options = {"durations": [3, 24], "regions": 1, "simulations": 100}
    records = synthetic.network(8, 30)
    alone, shared = (lmap.regions(records, workers=workers, **options) for workers in (1, 2))
    for name in ("acceptance", "percent_of_mean", "warnings"):
        pd.testing.assert_frame_equal(shared.tables[name], alone.tables[name], check_exact=True)
