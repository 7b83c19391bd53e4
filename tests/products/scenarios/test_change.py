"""Maps and queries under a changed climate."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from scipy import stats

import lmap
from synthetic import mean_values, network, read_layer, write_raster

NORMAL = {"l_cv": 0.15, "l_skew": 0, "distribution": "pe3", "return_periods": [10, 100]}
SPREAD = 0.15 * np.sqrt(np.pi)
AT = (11.25, 42.25)


@pytest.fixture(scope="module")
def mean(tmp_path_factory):
    return write_raster(tmp_path_factory.mktemp("mean") / "mean.tif", mean_values(0.5), cell=0.5)


@pytest.fixture(scope="module")
def model(mean):
    return lmap.atlas(network(25, 30), mean=mean, layers="deficit", return_periods=[10]).model


def test_a_normal_climate_by_hand(mean):
    maps = lmap.map_layers(mean=mean, change="\N{MINUS SIGN}20%", **NORMAL).maps
    today, drier = stats.norm(1, SPREAD), stats.norm(0.8, 0.8 * SPREAD)
    for name, expected in {
        "return_period_60pct_of_normal": 1 / drier.cdf(0.6),
        "times_more_often_60pct_of_normal": drier.cdf(0.6) / today.cdf(0.6),
        "times_more_often_T100": 100 * drier.cdf(today.ppf(0.01)),
        "deficit_T10": 100 - 100 * drier.ppf(0.1),
        "precipitation_T10": mean_values(0.5) * drier.ppf(0.1),
        "mean": mean_values(0.5),
    }.items():
        np.testing.assert_allclose(maps[name], expected, rtol=1e-4, err_msg=name)


def test_60_percent_under_a_fifth_less_is_todays_75(mean, model):
    given = {"mean": mean, "model": model, "layers": "return-period,ratios,bands"}
    today = lmap.map_layers(**given, fractions=[75]).maps
    drier = lmap.map_layers(**given, fractions=[60], change=-20).maps
    assert np.ptp(today["l_cv"].values) > 0.02  # so a ratio read at the new mean would show
    for end in ("", "_lower", "_upper"):
        expected = today[f"return_period_75pct_of_normal{end}"]
        np.testing.assert_allclose(drier[f"return_period_60pct_of_normal{end}"], expected, 1e-5)


@pytest.mark.parametrize(
    "path",
    sorted(Path(__file__).parents[2].glob("stored/version_*/*/model.json")),
    ids=lambda p: p.parent.name,
)
def test_stored_models_take_a_change(path, mean):
    given = {"mean": mean, "model": path, "layers": "precipitation", "return_periods": [5]}
    today, drier = (
        lmap.map_layers(**given, change=c).maps["precipitation_T5"] for c in (None, -20)
    )
    assert np.isfinite(today).any()
    np.testing.assert_allclose(drier, 0.8 * today, rtol=1e-5)


def test_a_changed_folder_answers_as_its_rasters_and_never_changes_twice(mean, model, tmp_path):
    percents = np.linspace(-30, 10, 48, dtype="f4").reshape(8, 6)
    percents[0, 0] = -9999
    change, out = write_raster(tmp_path / "less.tif", percents, cell=0.5), tmp_path / "out"
    given = {"mean": mean, "model": model, "return_periods": [10], "fractions": [60]}
    result = lmap.map_layers(**given, change=change, out=out, no_report=True, language="es")
    in_memory = lmap.map_layers(**given, change=result.maps["change"].load())
    change.unlink()
    assert any("no change for 1 of 48 cells" in text for text in result.warnings)
    assert np.isnan(read_layer(out / "maps" / "deficit_T10.tif")[0, 0])
    assert "hoy, antes del cambio: media cambiada" in (out / "maps" / "mean.lyrx").read_text(
        "utf-8"
    )
    for atlas in (out, in_memory):
        answer = lmap.query(atlas, at=AT).iloc[0]
        for path in (out / "maps").glob("*.tif"):
            assert answer[path.stem] == pytest.approx(read_layer(path)[3, 2], rel=1e-4), path.stem
    again = {"mean": out / "maps" / "mean.tif", "model": out / "model.json", "return_periods": [10]}
    once = lmap.map_layers(**given, change=-20).maps["precipitation_T10"]
    np.testing.assert_allclose(lmap.map_layers(**again, change=-20).maps[once.name], once, 1e-4)
    assert lmap.query(out, at=AT, change=-20)[once.name][0] == pytest.approx(
        once[3, 2].item(), rel=1e-4
    )


def test_totals_and_zones_of_a_query_take_the_change(mean):
    today = lmap.map_layers(mean=mean, **NORMAL)
    answer = lmap.query(today, at=AT, total=0.8 * mean_values(0.5)[3, 2], change=-20).iloc[0]
    assert (answer["percent_of_normal"], answer["return_period"]) == pytest.approx((80, 2), 1e-4)
    assert answer["scenario"] == "mean 20% lower"
    zones = gpd.GeoDataFrame(geometry=[shapely.box(11, 41, 12, 43)], crs=4326)
    expected = 100 - 80 * stats.norm(1, SPREAD).ppf([0.1, 0.01])
    np.testing.assert_allclose(
        lmap.query(today, zones=zones, change=-20)["deficit"], expected, 1e-4
    )


def test_no_ratio_is_given_of_two_capped_return_periods(mean):
    maps = lmap.map_layers(mean=mean, change=-20, fractions=[5], max_return_period=100, **NORMAL)
    assert maps.maps["times_more_often_5pct_of_normal"].isnull().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change": -100}, "above -100"),
        ({"change": "nan"}, "above -100"),
        ({"change": "drier"}, "drier"),
        ({"change": -5, "projection": "a.nc"}, "not both"),
        ({"projection": "a.nc"}, "two periods"),
        ({"future": (2041, 2070)}, "is for --projection"),
        ({"projection": "a.nc", "baseline": (1981, 2010), "future": (2041, 2070)}, "no such file"),
    ],
)
def test_bad_changes_are_refused(mean, options, message):
    with pytest.raises(lmap.LmapError, match=message):
        lmap.map_layers(mean=mean, **NORMAL, **options)


def test_a_ratio_given_for_a_percent_is_doubted(mean):
    assert "not -0.2 or 0.8" in " ".join(lmap.map_layers(mean=mean, change=0.8, **NORMAL).warnings)


def write_model(folder, name, ratio, spread=1.0, experiment="ssp245"):
    """Fluxes on a 360-day calendar. The future repeats the past, with its anomalies scaled."""
    years = 1 + 0.2 * np.sin(np.arange(20) * 2.4)
    years /= years.mean()
    for label, first, by_year in (
        ("historical", 1991, years),
        (experiment, 2051, ratio * (1 + spread * (years - 1))),
    ):
        flux = np.repeat(by_year, 12)[:, None, None] * np.full((4, 4), 2 / 86400)
        calendar = {"units": f"days since {first}-01-01", "calendar": "360_day"}
        coords = {
            "time": ("time", 15 + 30.0 * np.arange(240), calendar),
            "lat": ("lat", 39.0 + 2 * np.arange(4), {"units": "degrees_north"}),
            "lon": ("lon", 9.0 + 2 * np.arange(4), {"units": "degrees_east"}),
        }
        rain = {"pr": (("time", "lat", "lon"), flux, {"units": "kg m-2 s-1"})}
        about = {"source_id": name, "experiment_id": label}
        xr.Dataset(rain, coords, about).to_netcdf(folder / f"{name}_{label}.nc")


PERIODS = {"baseline": (1991, 2010), "future": (2051, 2070)}


def test_several_models_give_a_median_a_range_and_their_agreement(mean, tmp_path):
    (models := tmp_path / "models").mkdir()
    for name, ratio in (("A", 0.7), ("B", 0.8), ("C", 1.1)):
        write_model(models, name, ratio)
    out, given = tmp_path / "out", {"mean": mean, "projection": models, **NORMAL}
    maps = lmap.map_layers(**given, **PERIODS, fractions=[60], out=out, no_report=True).maps
    answer = lmap.query(out, at=AT).iloc[0]
    periods = 1 / stats.norm(1, SPREAD).cdf(0.6 / np.array([0.7, 0.8, 1.1]))
    for name, expected in {
        "change": -20,
        "change_driest": -30,
        "change_wettest": 10,
        "change_agreement": 200 / 3,
        "return_period_60pct_of_normal_shortest": periods[0],
        "return_period_60pct_of_normal": periods[1],
        "return_period_60pct_of_normal_longest": periods[2],
    }.items():
        np.testing.assert_allclose([*maps[name].values.ravel(), answer[name]], expected, 1e-4)
    for style in (out / "maps").glob("*.lyrx"):
        text = json.dumps(json.loads(style.read_bytes()), ensure_ascii=False)
        assert "ssp245, 2051\N{EN DASH}2070 against 1991\N{EN DASH}2010, median of 3" in text
    with pytest.raises(lmap.LmapError, match="A has only 10 complete totals of the 30 in --future"):
        lmap.map_layers(**given, baseline=(1991, 2010), future=(2061, 2090))
    write_model(models, "D", 0.5, experiment="ssp585")
    with pytest.raises(lmap.LmapError, match="ssp245, ssp585"):
        lmap.map_layers(**given, **PERIODS)


def test_l_cv_changes_only_on_request(mean, tmp_path):
    write_model(tmp_path, "A", 0.9, spread=1.3)
    files = ",".join(map(str, tmp_path.glob("*.nc")))
    for asked, spread in ((False, SPREAD), (True, 1.3 * SPREAD)):
        result = lmap.map_layers(
            mean=mean, projection=files, change_l_cv=asked, **PERIODS, **NORMAL
        )
        expected = 100 - 90 * stats.norm(1, spread).ppf(0.1)
        np.testing.assert_allclose(result.maps["deficit_T10"], expected, rtol=1e-4)
