"""validation.csv against really leaving each station out, and the check of the dry tail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pykrige.ok3d import OrdinaryKriging3D
from scipy import stats

import lmap
import synthetic
from lmap.core.windows import Window
from lmap.model.evaluation.bands import radius
from lmap.model.evaluation.estimate import evaluate
from lmap.settings.analysis import VariogramOptions
from lmap.surfaces.base import Points
from lmap.surfaces.lookup import fit_region_map
from lmap.surfaces.mean import fit_share

L_CV = {"psill": 0.002, "range": 250.0, "nugget": 0.0}
LOG_MEAN = {"psill": 0.3, "range": 400.0, "nugget": 0.0}
QUICK = {
    "variogram": "spherical",
    "variogram_parameters": dict.fromkeys(["l_cv", "l_skew", "deficit"], tuple(L_CV.values())),
    "distribution": "pe3",
    "regions": 1,
    "simulations": 100,
    "layers": "mean",
    "no_report": True,
    "workers": 1,
}


def uneven_network():
    """Twelve records of 18 to 40 years, so that a wrong weight shows."""
    table = synthetic.network(stations=12)
    return table[table.year >= 1971 + 2 * table.station.astype(int)]


def sites(table):
    """Each station's statistics, worked out without lmap."""
    totals = table.groupby(["station", "year"]).precipitation.sum().groupby("station")
    found = table.groupby("station")[["lon", "lat"]].first()
    l2 = totals.agg(lambda x: np.abs(np.subtract.outer(*[x.values] * 2)).sum() / (len(x) - 1))
    return found.assign(years=totals.size(), normal=totals.mean(), l_cv=l2 / 2 / totals.sum())


def raster_at(own):
    row, column = ((44 - own.lat) * 10).astype(int), ((own.lon - 10) * 10).astype(int)
    return synthetic.mean_values()[row, column].astype(float)


def kriged_from_the_others(own, values, variogram):
    lam, phi = np.radians(own[["lon", "lat"]].to_numpy().T)
    xyz = 6371.0088 * np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    found = []
    for rest in ~np.eye(len(own), dtype=bool):
        peer = OrdinaryKriging3D(*xyz[:, rest], values.to_numpy()[rest], "spherical", variogram)
        found.append(peer.execute("points", *xyz[:, ~rest])[0][0])
    return np.array(found)


def assert_scores(result, method, quantity, predicted, observed, years):
    row = result.tables["validation"].set_index(["method", "quantity"]).loc[method, quantity]
    error = predicted - observed
    expected = {
        "bias": error.mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "relative_bias": (error / observed).mean(),
        "relative_rmse": np.sqrt(np.mean((error / observed) ** 2)),
        "weighted_rmse": np.sqrt((years * error**2).sum() / years.sum()),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_a_regions_score_is_that_of_the_other_stations_average(mean_file):
    table = uneven_network()
    result, own = lmap.atlas(table, mean=mean_file, method="regional", **QUICK), sites(table)
    others = [np.average(own.l_cv.drop(n), weights=own.years.drop(n)) for n in own.index]
    assert_scores(result, "regional", "l_cv", np.array(others), own.l_cv, own.years)
    assert_scores(result, "regional", "mean", raster_at(own), own.normal, own.years)


def test_the_regressions_score_is_that_of_atlases_built_without_each_station(mean_file):
    table, options = uneven_network(), {"mean": mean_file, "method": "regression", **QUICK}
    own, predicted = sites(table), []
    for site, mapped in zip(own.itertuples(), raster_at(own), strict=True):
        model = lmap.atlas(table[table.station != site.Index], **options).model
        predicted.append(evaluate(model, Points.at(site.lon, site.lat, mapped)).values["l_cv"][0])
    result = lmap.atlas(table, **options)
    assert_scores(result, "regression", "l_cv", np.array(predicted), own.l_cv, own.years)


def test_krigings_scores_are_those_of_pykrige_without_each_station():
    table = uneven_network()
    given = QUICK["variogram_parameters"] | {"log_mean": tuple(LOG_MEAN.values())}
    options = QUICK | {"variogram_parameters": given, "resolution": 0.5}
    result, own = lmap.atlas(table, method="kriging", **options), sites(table)
    l_cv = kriged_from_the_others(own, own.l_cv, L_CV)
    assert_scores(result, "kriging", "l_cv", l_cv, own.l_cv, own.years)
    mean = np.exp(kriged_from_the_others(own, np.log(own.normal), LOG_MEAN))
    assert_scores(result, "kriging", "mean", mean, own.normal, own.years)


def test_a_left_out_station_takes_the_region_of_its_nearest_neighbour():
    stations = Points.at([10, 10.1, 10.3, 11, 11.1], 42, 500)
    lookup = fit_region_map(["west", "east"], np.array([0, 0, 1, 1, 1]), stations)
    assert lookup.locate_left_out(stations).tolist() == [0, 0, 0, 1, 1]


def test_a_left_out_station_does_not_tell_its_own_share_of_the_year():
    lon, lat = np.meshgrid(np.arange(10.0, 13, 0.5), np.arange(40.0, 44, 0.5))
    stations, shares = Points.at(lon.ravel(), lat.ravel()), np.full(lon.size, 0.3)
    shares[20] = 0.6
    options = VariogramOptions(variogram="exponential")
    share = fit_share(Window(3, 5), stations, shares, np.full(lon.size, 30), options)
    assert share.left_out(stations)[20] == pytest.approx(0.3)


def test_a_band_is_two_sided():
    """Student's t, as printed in any table."""
    assert [radius(90, 10), radius(95, 30)] == pytest.approx([1.812, 2.042], abs=5e-4)


class TestTheDryTail:
    @staticmethod
    def atlas(table, mean_file):
        options = {"method": "regional", "return_periods": (5, 100), **QUICK}
        return lmap.atlas(table, mean=mean_file, **options)

    def test_shares_are_of_the_totals_that_exist(self, mean_file):
        table = uneven_network()
        result = self.atlas(table, mean_file)
        totals = table.groupby(["station", "year"]).precipitation.sum()
        region = result.regions.iloc[0]
        limit = stats.pearson3.ppf(0.2, region.gamma, region.mu, region.sigma)
        below = totals / totals.groupby("station").transform("mean") < limit
        row = result.tables["tail_check"].set_index("threshold").loc["T5"]
        assert (row.below, row.totals) == (below.sum(), sum(range(18, 41, 2)))
        assert_allclose(row.observed_share, below.mean())
        assert not any("observed totals" in text for text in result.warnings)

    def test_years_drier_than_the_model_allows_are_warned_of(self, mean_file):
        """Two floods skew each record, which lifts the fitted lower bound above its dry year."""
        table = synthetic.network(stations=12)
        keys = [table.station, table.year]
        wanted = (1 + table.year % 5 / 50) * table.year.map({1975: 0.4, 1980: 3, 1990: 4}).fillna(1)
        wanted *= synthetic.true_mean(table.lon, table.lat) * (1 + table.lon * table.year % 0.05)
        table["precipitation"] *= wanted / table.precipitation.groupby(keys).transform("sum")
        warnings = " ".join(self.atlas(table, mean_file).warnings)
        assert "observed totals" in warnings
        assert "below the fitted lower bound" in warnings
