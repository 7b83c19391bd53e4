"""What the tables of drought events say, against numbers worked out here."""

import numpy as np
import pytest

import lmap
import synthetic
from lmap.products.events.interpolation import Observed, interpolate
from lmap.surfaces.base import Points


def test_the_thresholds_are_percentiles_of_the_moving_total():
    table = synthetic.network(stations=1, years=50)
    options = {"bootstrap": 199, "simulations": 100, "keep_threshold": True}
    row = lmap.events(table, **options).tables["stations"].iloc[0]
    expected = table.precipitation.rolling(12).sum().quantile([0.1, 0.3])
    assert [row.threshold, row.recovery_threshold] == pytest.approx(expected.tolist())


def test_the_regression_predicts_an_odd_station_from_the_curve_of_the_others():
    mean = np.linspace(100, 900, 12)
    curve = np.exp(1 + np.exp(-mean / 300))
    points = Points.at(np.linspace(10, 13, 12), 42, mean)
    values = curve * np.r_[3, np.ones(11)]
    fit = interpolate(Observed(values, np.full(12, 10.0), points, points, False), "regression")
    # The others' own left-out errors set the level, and they do see the odd station.
    assert fit.left_out[0] == pytest.approx(curve[0], rel=0.1)
