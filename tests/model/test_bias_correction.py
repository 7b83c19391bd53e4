"""Correcting a mean raster with the gauges, and the error of the mean in the bands."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import lmap
import synthetic
from lmap.model.evaluation.uncertainty import Uncertainties

QUICK = {"regions": 2, "simulations": 100, "no_report": True}


def distorted(cell=0.1, east=synthetic.EAST):
    """The true mean, too wet in the east and too dry in the west."""
    lon = np.arange(synthetic.WEST + cell / 2, east, cell)[None]
    lat = np.arange(synthetic.NORTH - cell / 2, synthetic.SOUTH, -cell)[:, None]
    return (synthetic.true_mean(lon, lat) * np.exp(0.4 * np.sin(lon - 11.3))).astype("f4")


def error(mean, cell=0.1):
    return float(np.sqrt(np.mean((np.asarray(mean) / synthetic.mean_values(cell) - 1) ** 2)))


@pytest.fixture(scope="module")
def raster(tmp_path_factory):
    return synthetic.write_raster(tmp_path_factory.mktemp("mean") / "product.tif", distorted())


@pytest.fixture(scope="module")
def atlas(raster, records_file, tmp_path_factory):
    out, layers = tmp_path_factory.mktemp("atlas"), "mean,deficit,precipitation,bands"
    return lmap.atlas(records_file, mean=raster, out=out, layers=layers, **QUICK)


def test_auto_corrects_a_poor_raster(atlas):
    assert error(distorted()) > 0.25 and error(atlas.maps["mean"]) < 0.06


def test_auto_leaves_a_good_raster(records_file, mean_file):
    result = lmap.atlas(records_file, mean=mean_file, **QUICK)
    assert_allclose(result.maps["mean"], synthetic.mean_values())


@pytest.mark.parametrize(
    ("options", "adjusted"),
    [
        ({"method": "regression"}, False),
        ({"method": "regression", "adjust_mean": "yes"}, True),
        ({"adjust_mean": False}, False),
    ],
)
def test_the_option_and_a_named_method(records_file, raster, options, adjusted):
    mean = lmap.atlas(records_file, mean=raster, **QUICK, **options).maps["mean"]
    assert np.allclose(mean, distorted()) != adjusted


def test_it_needs_a_raster(records_file, mean_file):
    with pytest.raises(lmap.LmapError, match="--adjust-mean is for the raster of --mean"):
        lmap.atlas(records_file, adjust_mean="yes", **QUICK)
    with pytest.raises(lmap.LmapError, match="needs a model that holds a correction"):
        lmap.map_layers(mean=mean_file, l_cv=0.2, l_skew=0.1, adjust_mean="yes")


def mapped(atlas, tmp_path, values, cell=0.1, **options):
    mean = synthetic.write_raster(tmp_path / "mean.tif", values, cell=cell)
    return lmap.map_layers(model=atlas.folder, mean=mean, **{"layers": "mean"} | options)


def test_it_travels_to_a_finer_raster_of_the_product(atlas, tmp_path):
    assert error(mapped(atlas, tmp_path, distorted(0.05), 0.05).maps["mean"], 0.05) < 0.06
    assert_allclose(
        mapped(atlas, tmp_path, distorted(), adjust_mean="no").maps["mean"], distorted()
    )


def test_it_fades_to_one_factor_away_from_the_gauges(atlas, tmp_path):
    wide = distorted(east=25)
    factor = mapped(atlas, tmp_path, wide).maps["mean"].values / wide
    assert np.ptp(factor[:, 100:]) < 1e-6 and np.ptp(factor[:, :30]) > 0.4
    assert np.abs(np.diff(np.log(factor), axis=1)).max() < 0.08


def test_it_is_never_made_twice(atlas, tmp_path, records_file):
    own, expected = atlas.folder / "maps" / "mean.tif", atlas.maps["mean"]
    again = [
        lmap.map_layers(model=atlas.folder, mean=own, adjust_mean="yes"),
        lmap.map_layers(model=atlas.model, mean=atlas.maps["mean"]),
        mapped(atlas, tmp_path, expected.values),  # saved again by a GIS, without its description
        lmap.atlas(records_file, mean=own, adjust_mean="yes", **QUICK),
    ]
    for result in again:
        assert_allclose(result.maps["mean"], expected)


def test_another_product_is_mapped_as_it_is(atlas, tmp_path):
    other = distorted()[:, ::-1] * 1.6
    result = mapped(atlas, tmp_path, other)
    assert_allclose(result.maps["mean"], other)
    assert any("is not the product" in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def too_dry(records_file, tmp_path_factory):
    """An atlas whose product needed +43%, which must not widen what passes for that product."""
    path = tmp_path_factory.mktemp("dry") / "product.tif"
    mean = synthetic.write_raster(path, 0.7 * synthetic.mean_values())
    return lmap.atlas(records_file, mean=mean, out=path.parent / "atlas", layers="mean", **QUICK)


WAVES = np.exp(0.2 * np.sin(np.arange(30)))


@pytest.mark.parametrize("factor", [0.8, 0.64, 1.1, 0.7 * WAVES], ids=range(4))
def test_another_level_or_pattern_is_never_corrected_by_guess(too_dry, tmp_path, factor):
    other = factor * synthetic.mean_values()
    result = mapped(too_dry, tmp_path, other)
    assert_allclose(result.maps["mean"], other, rtol=1e-6)
    assert any("is not the product" in warning for warning in result.warnings)


def test_a_raster_with_too_few_gauges_is_corrected_only_on_request(too_dry, tmp_path):
    corner = 0.7 * synthetic.mean_values()[:4, :4]
    result = mapped(too_dry, tmp_path, corner)
    assert_allclose(result.maps["mean"], corner, rtol=1e-6)
    assert any("too few of the model's gauges" in warning for warning in result.warnings)
    corrected = mapped(too_dry, tmp_path, corner, adjust_mean="yes").maps["mean"]
    assert_allclose(corrected, corner / 0.7, rtol=0.1)


@pytest.mark.parametrize("asked", ["auto", "yes"])
def test_a_marked_raster_that_was_changed_is_not_said_to_agree(too_dry, asked):
    drier = too_dry.maps["mean"].copy(data=0.8 * too_dry.maps["mean"].values)
    result = lmap.map_layers(model=too_dry.model, mean=drier, layers="mean", adjust_mean=asked)
    assert_allclose(result.maps["mean"], drier)
    assert any("its values are not those" in warning for warning in result.warnings)


@pytest.mark.parametrize("source", ["atlas", "product", "adjusted"])
def test_a_query_agrees_with_the_maps(atlas, tmp_path, source):
    folder = atlas.folder
    if source != "atlas":  # without a mean layer, the query reads the user's raster
        values = distorted() if source == "product" else atlas.maps["mean"].values
        given = {"layers": "deficit", "out": tmp_path / "out", "no_report": True}
        folder = mapped(atlas, tmp_path, values, **given).folder
    answer, cell = lmap.query(folder, at=(12.55, 41.05)), atlas.maps.isel(x=25, y=29)
    for name in ("mean", "deficit_T20_upper", "precipitation_T20_lower", "precipitation_T20_upper"):
        assert_allclose(answer[name], cell[name], rtol=1e-4, err_msg=name)


def test_bands_in_mm_hold_the_error_of_an_unadjusted_raster(records_file, raster):
    layers = "mean,deficit,precipitation,bands"
    maps = lmap.atlas(records_file, mean=raster, adjust_mean="no", layers=layers, **QUICK).maps
    shape = synthetic.true_shape(mean := synthetic.mean_values())
    true = mean * special.gammaincinv(shape, 0.2) / shape

    def share(low, high):
        return float(((low <= true) & (true <= high)).mean())

    assert share(maps["precipitation_T5_lower"], maps["precipitation_T5_upper"]) > 0.85
    ends = (maps["mean"] * (1 - maps[f"deficit_T5_{end}"] / 100) for end in ("upper", "lower"))
    assert share(*ends) < 0.4


def test_the_band_of_a_total_agrees_with_the_bands_in_mm(atlas):
    first = lmap.query(atlas, at=(12.55, 41.05)).iloc[0]
    for end in ("lower", "upper"):
        answer = lmap.query(atlas, at=(12.55, 41.05), total=first[f"precipitation_T20_{end}"])
        assert_allclose(answer[f"return_period_{end}"], 20, rtol=0.01)


def test_uncertainties_add_in_squares_on_each_side():
    def normal(mean):
        return lambda F: np.array([mean + 0.2 * special.ndtri(F)])

    sources = [(1.0, [normal(0.97), normal(1.05)]), (0.25, [normal(0.92)]), (1.0, [normal(1.12)])]
    uncertainties = Uncertainties(normal(1), sources)
    assert_allclose(uncertainties.quantile_band(0.5), [[0.95], [1.13]])
    assert_allclose(
        uncertainties.probability_band(0.6), special.ndtr([[-0.53 / 0.2], [-0.35 / 0.2]])
    )


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d["surfaces"]["l_cv"]["errors"]["seen"].pop(),
        lambda d: d["surfaces"]["l_cv"]["errors"].update(correlation=1.5),
        lambda d: d["adjustment"]["raster"].pop(),
        lambda d: d["allowance"].update(rates=[1, 2]),
        lambda d: d.update(other_families={"kappa": 0.5}),
        lambda d: d.update(method="kriging"),
    ],
)
def test_a_damaged_model_is_refused(atlas, raster, tmp_path, damage):
    data = json.loads((atlas.folder / "model.json").read_text())
    damage(data)
    (tmp_path / "model.json").write_text(json.dumps(data))
    with pytest.raises(lmap.LmapError, match="is damaged"):
        lmap.map_layers(model=tmp_path, mean=raster)


def test_an_edge_that_rises_again_far_out_does_not_end_the_search():
    def other(F):  # 0.1 above the estimate, and far above it beyond three deviations
        return np.array([1.1 + 0.2 * special.ndtri(F) + (special.ndtri(F) < -3)])

    uncertainties = Uncertainties(
        lambda F: np.array([1 + 0.2 * special.ndtri(F)]), [(1.0, [other])]
    )
    assert_allclose(uncertainties.probability_band(0.7), special.ndtr([[-2.0], [-1.5]]))
