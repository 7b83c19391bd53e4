"""The whole flow on a made-up country whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lmap
import synthetic
from lmap.model.evaluation.estimate import evaluate
from lmap.model.storage.model_file import load_model
from lmap.surfaces.base import Points

METHODS = [
    "regression",
    "kriging",
    "regression-kriging",
    "quantile-kriging",
    "regional",
    "gls-kriging",
]
LAYERS = "mean,ratios,return-period,deficit,precipitation,degree,parameters,bands,flags"
PERIODS = (5, 10, 15, 20, 50, 100)
QUICK = {"variogram": "exponential", "no_report": True, "regions": 3}


@pytest.fixture(scope="module", params=METHODS)
def built(request, records_file, mean_file, tmp_path_factory):
    options = {"method": request.param, "distribution": "pe3", "layers": LAYERS, **QUICK}
    return lmap.atlas(records_file, mean=mean_file, out=tmp_path_factory.mktemp("a"), **options)


def test_deficits_are_near_the_truth_and_mostly_inside_their_bands(built):
    shape = synthetic.true_shape(synthetic.mean_values())
    truth = 100 * (1 - stats.gamma.ppf(1 / 20, shape) / shape)
    maps = built.maps
    assert np.sqrt(np.mean((maps.deficit_T20.values - truth) ** 2)) < 4
    assert ((maps.deficit_T20_lower <= truth) & (truth <= maps.deficit_T20_upper)).mean() > 0.8
    assert (maps.deficit_T20_upper - maps.deficit_T20_lower).median() < 16


def test_deficit_never_falls_as_the_return_period_grows(built):
    for bound in ("", "_lower", "_upper"):
        deficits = np.array([built.maps[f"deficit_T{period}{bound}"] for period in PERIODS])
        assert (np.diff(deficits, axis=0) >= 0).all()


def test_bands_enclose_their_layers(built):
    for name in [n.removesuffix("_lower") for n in built.maps if n.endswith("_lower")]:
        assert (built.maps[f"{name}_lower"] <= built.maps[name]).all()
        assert (built.maps[f"{name}_upper"] >= built.maps[name]).all()


def test_the_saved_model_maps_the_same(built, mean_file):
    again = lmap.map_layers(model=built.folder / "model.json", mean=mean_file, layers=LAYERS)
    assert set(again.maps) == set(built.maps)
    for name in built.maps:
        assert_array_equal(again.maps[name], built.maps[name], name)


def test_every_method_is_validated(built):
    table = pd.read_csv(built.folder / "tables" / "validation.csv")
    assert table.method.unique().tolist() == METHODS
    assert set(table[table.chosen].method) == {built.model.method}
    assert {"l_cv", "l_skew", "mean", "precipitation_T50"} <= set(table.quantity)
    assert table.rmse.notna().all()
    tail = built.tables["tail_check"].set_index("threshold")
    assert abs(tail.observed_share["T5"] - 0.2) < 0.02


def test_quantile_kriging_names_the_layers_that_it_cannot_give(built):
    said = any("cannot give these layers: ratios, return-period" in w for w in built.warnings)
    assert said == (built.model.method == "quantile-kriging") == ("l_cv" not in built.maps)
    assert any("standard_error" in name for name in built.maps) == ("krig" in built.model.method)


def test_bands_of_deficit_and_return_period_agree(records_file, mean_file):
    model = lmap.atlas(records_file, mean=mean_file, method="regression", **QUICK).model
    estimate = evaluate(model, Points.at(11, 42, [200.0, 800]))
    low, high = estimate.quantile_band(20)
    assert_allclose(estimate.probability_band(low)[1], 1 / 20)
    assert_allclose(estimate.probability_band(high)[0], 1 / 20)
    wider = evaluate(model, estimate.points, confidence=99).quantile_band(20)
    assert (wider[0] < low).all()


def test_copies_of_a_gauge_add_no_confidence():
    one = synthetic.network(stations=1, years=40)
    copies = pd.concat(one.assign(station=f"s{n}", lon=10 + n / 9) for n in range(12))
    shuffled = pd.concat(
        one.assign(station=f"s{n}", year=1971 + (one.year + 3 * n) % 40) for n in range(12)
    )
    widths = []
    for table in (copies, shuffled):
        region = lmap.regions(table, regions=1, distribution="pe3").regions.iloc[0]
        widths.append(region.deficit_T10_upper - region.deficit_T10_lower)
    assert widths[0] > 2 * widths[1]


def test_auto_krigs_where_variability_does_not_follow_the_mean(mean_file):
    table = synthetic.network(stations=50)
    keys = [table.station, table.year]
    annual = table.precipitation.groupby(keys).transform("sum")
    shape = 3 * 3 ** (table.lon - synthetic.WEST)
    chance = pd.Series(np.random.default_rng(0).random(len(table))).groupby(keys).transform("first")
    wanted = synthetic.true_mean(table.lon, table.lat) * stats.gamma.ppf(chance, shape) / shape
    table["precipitation"] *= wanted / annual
    result = lmap.atlas(table, mean=mean_file, **QUICK)
    assert "kriging" in result.model.method and "against" in result.model.reason
    loss = result.tables["choices"].set_index("name")["loss"]
    assert loss[result.model.method] < 0.95 * loss["regression"]


def test_by_region_gives_each_cell_its_regions_family_and_curve(records_file, mean_file):
    options = {**QUICK, "regions": 8, "layers": "deficit,parameters"}
    result = lmap.atlas(
        records_file, mean=mean_file, method="regional", distribution="by-region", **options
    )
    regions = result.regions
    assert regions.distribution.nunique() > 1
    assert_allclose(np.unique(result.maps.deficit_T20), np.sort(regions.deficit_T20), rtol=1e-6)
    for row in regions.itertuples():
        cells = np.isclose(result.maps.deficit_T20, row.deficit_T20, rtol=1e-6)
        first = "mu" if row.distribution == "pe3" else "xi"
        assert np.isfinite(result.maps[f"{row.distribution}_{first}"].values[cells]).all()


@pytest.mark.parametrize("family", ["kappa", "wakeby"])
def test_families_with_more_parameters(records_file, mean_file, family):
    options = {"distribution": family, "method": "regression", "layers": "deficit,bands", **QUICK}
    maps = lmap.atlas(records_file, mean=mean_file, **options).maps
    shape = synthetic.true_shape(synthetic.mean_values())
    assert abs(maps.deficit_T10 - 100 * (1 - stats.gamma.ppf(0.1, shape) / shape)).mean() < 2.5
    assert_array_equal(maps.deficit_T10_upper > maps.deficit_T10_lower, maps.deficit_T10.notnull())


class TestMeanFromGauges:
    def test_on_a_projected_grid(self, records_file):
        result = lmap.atlas(records_file, crs="EPSG:32632", resolution=10_000, reach="all", **QUICK)
        assert result.maps.rio.crs == "EPSG:32632"
        assert result.maps.rio.resolution() == (10_000, -10_000)
        x, y = 707_000, 4_652_800  # 11.5 E, 42 N
        found = result.maps["mean"].sel(x=x, y=y, method="nearest")
        assert_allclose(found, synthetic.true_mean(11.5, 42), rtol=0.12)

    def test_a_dem_explains_what_position_cannot(self, tmp_path):
        heights = np.random.default_rng(0).uniform(0, 2000, (40, 30))
        dem = synthetic.write_raster(tmp_path / "dem.tif", heights)
        table = synthetic.network()
        row, column = ((44 - table.lat) * 10).astype(int), ((table.lon - 10) * 10).astype(int)
        table["precipitation"] *= np.exp(heights[row, column] / 1500)
        errors = []
        for given in (dem, None):
            result = lmap.atlas(
                table, dem=given, bbox=(10, 40, 13, 44), resolution=0.1, reach="all", **QUICK
            )
            errors.append(
                result.tables["validation"].query("quantity == 'mean'").relative_rmse.max()
            )
            if given:
                truth = synthetic.mean_values() * np.exp(heights / 1500)
                assert np.median(abs(result.maps["mean"] / truth - 1)) < 0.06
        assert errors[0] < 0.1 < 0.3 < errors[1]

    def test_across_the_antimeridian_with_far_cells_flagged(self):
        table, maps = synthetic.network(), []
        for shift in (0, 168.5):
            moved = table.assign(lon=(table.lon + shift + 180) % 360 - 180)
            box = ((10 + shift), 40, (17 + shift + 180) % 360 - 180, 44)
            maps.append(
                lmap.atlas(
                    moved, bbox=box, resolution=0.25, reach="all", method="kriging", **QUICK
                ).maps
            )
        assert_allclose(maps[1].deficit_T20, maps[0].deficit_T20, atol=1e-3)
        assert (maps[1].flags[:, -1] & 2).all()
        assert not (maps[1].flags[8, 5] & 2)


@pytest.mark.parametrize(
    ("factor", "message"),
    [(1 / 25.4, "Is it in inches"), (10, "tenths"), (1.3, "carries that bias")],
)
def test_a_mean_raster_unlike_the_gauges_is_warned_of(records_file, tmp_path, factor, message):
    mean = synthetic.write_raster(tmp_path / "m.tif", synthetic.mean_values() * factor)
    with pytest.warns(lmap.LmapWarning, match=message):
        lmap.atlas(records_file, mean=mean, layers="mean", adjust_mean="no", **QUICK)


def without(data, *path):
    for key in path[:-1]:
        data = data[key]
    del data[path[-1]]


@pytest.mark.parametrize("built", ["kriging"], indirect=True)
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(format_version=99), "from a newer lmap"),
        (lambda d: d.pop("format"), "is not an lmap model"),
        (lambda d: without(d, "surfaces", "l_skew"), "surface of l_skew is missing"),
        (lambda d: without(d, "surfaces", "l_cv", "values", 0), "equally long"),
        (lambda d: d["surfaces"]["l_cv"].update(values={}), "damaged at surfaces.l_cv"),
        (lambda d: d["surfaces"]["l_cv"]["variogram"].update(sill=-1), "variogram.sill"),
        (lambda d: d.update(families=["os.system"]), "damaged at families"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(built, tmp_path, damage, message):
    text = (built.folder / "model.json").read_text()
    data = json.loads(text)
    damage(data)
    for content, expected in ((json.dumps(data), message), (text[:900], "damaged or is not JSON")):
        (tmp_path / "model.json").write_text(content)
        with pytest.raises(lmap.LmapError, match=expected):
            load_model(tmp_path)
