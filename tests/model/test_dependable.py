"""Amounts in mm that allow for the error of the mean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import lmap
import synthetic
from lmap.core.language import Words
from lmap.mapping.queries.wording import as_text
from lmap.model.evaluation.dependable import dependable_growth
from lmap.products.atlas.summary import trust_line

QUICK = {"regions": 2, "simulations": 100, "no_report": True}


@pytest.mark.parametrize("period", [1.5, 2, 5, 100, 1000])
@pytest.mark.parametrize(
    ("shape", "no_rain", "deviation"),
    [(40, 0, 0.02), (40, 0, 0.15), (30, 0, 0.4), (3, 0, 0.3), (2, 0.008, 0.5), (2, 0.3, 0.2)],
)
def test_against_fine_quadrature(period, shape, no_rain, deviation):
    rainy = stats.gamma(shape, scale=1 / shape)
    error = stats.t(6, scale=deviation * np.sqrt(4 / 6))

    def probability(fraction):
        return no_rain + (1 - no_rain) * rainy.cdf(fraction)

    def quantile(chance):
        return rainy.ppf([max(chance - no_rain, 0) / (1 - no_rain)])

    errors = np.linspace(-40, 40, 8001) * deviation

    def excess(amount):
        chances = probability(amount * np.exp(-errors)) * error.pdf(errors)
        return integrate.simpson(chances, x=errors) - 1 / period

    expected = 0 if no_rain >= 1 / period else optimize.brentq(excess, 1e-9, 5, rtol=1e-5)
    variance = np.array([deviation**2])
    amount = dependable_growth(probability, quantile(1 / period), quantile(0.5), period, variance)
    assert_allclose(amount, expected, rtol=0.01)


@pytest.fixture(scope="module")
def rough():
    """Each gauge's mean is off the smooth one by about 30%, which no map can know."""
    table = synthetic.network(stations=120, years=30)
    factors = np.exp(0.3 * np.random.default_rng(0).standard_normal(120))
    table["precipitation"] *= factors[table.station.astype(int)]
    layers = "mean,precipitation,dependable"
    return lmap.atlas(table, resolution=0.25, reach="all", layers=layers, **QUICK)


def test_dependable_amounts_come_true_where_the_best_estimates_do_not(rough):
    rng = np.random.default_rng(1)
    maps = rough.maps.sel(x=slice(10, 13), y=slice(44, 40))
    smooth = synthetic.true_mean(maps.x.values[None], maps.y.values[:, None])
    shape = synthetic.true_shape(smooth)
    size = (500, *smooth.shape)
    totals = smooth * np.exp(0.3 * rng.standard_normal(size)) * rng.gamma(shape, 1 / shape, size)
    too_often = 20 * np.mean(totals < maps["precipitation_T20"].values)
    assert too_often > 1.5
    assert 0.7 < 20 * np.mean(totals < maps["dependable_T20"].values) < 1.3

    reported = rough.tables["reliability"].set_index("return_period").loc[20]
    assert_allclose(reported.precipitation_ratio, too_often, rtol=0.25)
    assert 0.7 < reported.dependable_ratio < 1.3


def test_a_query_gives_the_mapped_amount(rough):
    answer = lmap.query(rough, at=(11.125, 42.125))
    cell = rough.maps.sel(x=11.125, y=42.125)
    assert_allclose(answer["dependable_T100"], cell["dependable_T100"], rtol=1e-4)


def test_a_drier_climate_lowers_it_in_proportion(rough):
    given = {"model": rough.model, "mean": rough.maps["mean"], "layers": "dependable"}
    drier = lmap.map_layers(change=-20, **given).maps["dependable_T50"]
    assert_allclose(drier, 0.8 * rough.maps["dependable_T50"], rtol=1e-4)


def test_without_a_known_error_the_layer_says_so(mean_file):
    ratios = {"l_cv": 0.2, "l_skew": 0.1, "distribution": "pe3"}
    maps = lmap.map_layers(mean=mean_file, layers="precipitation,dependable", **ratios).maps
    assert_allclose(maps["dependable_T20"], maps["precipitation_T20"])
    assert "does not know its error" in str(maps["dependable_T20"].attrs)


def test_quantile_kriging_has_it_too(records_file, mean_file):
    options = {"method": "quantile-kriging", "variogram": "exponential", **QUICK}
    maps = lmap.atlas(
        records_file, mean=mean_file, layers="precipitation,dependable", **options
    ).maps
    ratio = maps["dependable_T20"] / maps["precipitation_T20"]
    assert ((ratio > 0.97) & (ratio < 1)).all()


def test_the_text_of_a_query_and_the_trust_line_give_both_amounts(rough):
    answer = lmap.query(rough, at=(11.125, 42.125))
    row = next(line for line in as_text(answer).splitlines() if line.startswith("100 years"))
    assert f" {answer['dependable_T100'][0]:.0f} " in row
    tested = rough.tables["reliability"].set_index("return_period").loc[100]
    in_mm = f"in mm it came {tested.precipitation_ratio:.1f} times as often"
    assert in_mm in trust_line(rough._study.windows[0], Words())


@pytest.mark.parametrize(
    ("options", "has_terrain"),
    [({}, True), ({"dem": "None"}, False), ({"method": "gls-kriging"}, False)],
)
def test_the_terrain_serves_only_the_default_method(options, has_terrain):
    table = synthetic.network(stations=15, years=20)
    model = lmap.atlas(table, resolution=0.5, layers="mean", **QUICK, **options).model
    assert (model.mean.terrain is not None) == has_terrain
