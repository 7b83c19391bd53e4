"""What the tables of drought events say, against numbers worked out here."""

import numpy as np
import pytest

import lmap
import synthetic
from lmap.products.events.interpolation import Method, StationValues, interpolate


def test_the_thresholds_are_percentiles_of_the_moving_total():
    table = synthetic.network(stations=1, years=50)
    options = {"bootstrap": 199, "simulations": 100, "keep_threshold": True}
    row = lmap.events(table, **options).tables["stations"].iloc[0]
    expected = table.precipitation.rolling(12).sum().quantile([0.1, 0.3])
    assert [row.threshold, row.recovery_threshold] == pytest.approx(expected.tolist())


def test_the_regression_predicts_an_odd_station_from_the_curve_of_the_others():
    mean = np.linspace(100, 900, 12)
    curve = np.exp(1 + np.exp(-mean / 300))
    lon = np.linspace(10, 13, 12)
    values = curve * np.r_[3, np.ones(11)]
    stations = StationValues(values, np.full(12, 10.0), lon, np.full(12, 42.0), mean, mean)
    fit = interpolate(stations, Method.REGRESSION)
    # The others' own left-out errors set the level, and they do see the odd station.
    assert fit.left_out[0] == pytest.approx(curve[0], rel=0.1)
