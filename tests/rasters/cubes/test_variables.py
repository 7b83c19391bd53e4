"""Cubes of temperature and PET, and their series at other places."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from rasterio.crs import CRS
from rasterio.transform import Affine
from rasterio.warp import transform
from synthetic_cube import rain_cube

import synthetic
from lmap.core.variables import PET, PRECIPITATION, TMAX, TMEAN, TMIN
from lmap.errors import LmapError, LmapWarning
from lmap.rasters.cubes import cube as cubes
from lmap.rasters.cubes import read
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.cubes.sources import variables_in
from lmap.rasters.grid import Grid

pytestmark = pytest.mark.filterwarnings("error::lmap.errors.LmapWarning")

RAIN = rain_cube(years=2)
CELSIUS = np.random.default_rng(1).uniform(-12, 31, RAIN.shape)
IS_LAND = np.arange(6)[:, None] == 3


def like_rain(name, values, units="degC", **attrs):
    return xr.DataArray(values, RAIN.coords, RAIN.dims, name, {"units": units, **attrs})


def in_time(time, values, name, units):
    coords = {"time": time, "lat": [1.0, 0.0], "lon": [0.0, 1.0]}
    values = np.asarray(values, float)[:, None, None] * np.ones((2, 2))
    return xr.DataArray(values, coords, name=name, attrs={"units": units})


def load(source, variable, units=None, bbox=None, margin=0):
    selection = Selection(bbox, None, units, None, box_name="The atlas", units_name="--its-units")
    return read.read_cube(source, selection, margin, variable=variable)


@pytest.mark.parametrize(
    "units, values",
    [
        ("degC", CELSIUS),
        ("K", CELSIUS + 273.15),
        ("°F", 32 + 1.8 * CELSIUS),
        ("0.1 degC", 10 * CELSIUS),
    ],
)
def test_units_of_temperature(units, values):
    for source, given in ((like_rain("tx", values, units), None), (like_rain("tx", values), units)):
        np.testing.assert_allclose(load(source, TMAX, given).values[:], CELSIUS, atol=1e-9)


@pytest.mark.parametrize(
    "name, attrs, expected",
    [
        ("tasmax", {"standard_name": "air_temperature"}, [TMAX]),
        ("tmn", {}, [TMIN]),
        ("tmp", {"long_name": "near-surface temperature"}, [TMEAN]),
        ("t2m", {"long_name": "2 metre temperature"}, [TMEAN]),
        ("tas", {"cell_methods": "time: minimum within days time: mean over days"}, [TMIN]),
        ("air_temperature", {"description": "Daily Maximum Temperature"}, [TMAX]),
        ("Temperature_Air_2m_Min_24h", {}, [TMIN]),
        ("x", {"standard_name": "water_potential_evaporation_amount"}, [PET]),
        ("T", {"long_name": "Air temperature 2 m above ground"}, [TMEAN]),
        ("eto", {}, [PET]),
        ("ppt", {}, [PRECIPITATION]),
        ("d2m", {"long_name": "2 metre dewpoint temperature"}, []),
        ("skt", {"long_name": "Skin temperature"}, []),
        ("ts", {"standard_name": "surface_temperature"}, []),
        ("dtr", {"long_name": "diurnal temperature range"}, []),
        ("tmax", {"long_name": "Maximum temperature anomaly"}, []),
        ("aet", {"long_name": "actual evapotranspiration"}, []),
    ],
)
def test_variables_are_known_by_their_names(name, attrs, expected):
    assert variables_in(like_rain(name, CELSIUS, **attrs)) == expected


def test_each_variable_is_found_among_the_files_of_a_download(tmp_path):
    RAIN.to_netcdf(tmp_path / "a.nc")
    like_rain("t2m", CELSIUS + 280, "K").to_netcdf(tmp_path / "2m_temperature_0_daily-max.nc")
    xr.merge([like_rain("tmin", CELSIUS), like_rain("pet", 2 * RAIN.values, "mm")]).to_netcdf(
        tmp_path / "b.nc"
    )
    expected = {PRECIPITATION: RAIN, TMAX: CELSIUS + 6.85, TMIN: CELSIUS, PET: 2 * RAIN}
    assert variables_in(tmp_path) == list(expected)
    for variable, values in expected.items():
        np.testing.assert_allclose(load(tmp_path, variable).values[:], values, atol=1e-9)
    with pytest.raises(LmapError, match="None is named as mean temperature"):
        load(tmp_path, TMEAN)


def test_geotiffs_of_several_variables(tmp_path):
    for month in range(3):
        for name, values in (("rain", RAIN.values), ("tmin", CELSIUS), ("tmax", CELSIUS + 9)):
            synthetic.write_raster(tmp_path / f"{name}_1991-0{month + 1}.tif", values[month])
    assert variables_in(tmp_path) == [PRECIPITATION, TMAX, TMIN]
    np.testing.assert_allclose(load(tmp_path, TMIN, "C").values[:3], CELSIUS[:3], rtol=1e-6)
    np.testing.assert_allclose(load(tmp_path, PRECIPITATION, "mm").values[:3], RAIN[:3], rtol=1e-6)


def test_days_and_hours_of_temperature_are_averaged_and_those_of_pet_summed():
    days = pd.date_range("2000-01-01", "2000-02-29")
    assert load(in_time(days, days.day, "tmax", "C"), TMAX).values[:2, 0, 0] == pytest.approx(
        [16, 15]
    )
    pet = np.where(days.day == 1, -1, 3)  # a day of dew
    assert load(in_time(days, pet, "pet", "mm"), PET).values[:2, 0, 0] == pytest.approx([89, 83])
    hours = pd.date_range("2000-01-01", "2000-02-29 22:00", freq="h")
    hourly = in_time(hours, 273.15 + hours.hour, "t2m", "K")
    np.testing.assert_allclose(load(hourly, TMEAN).values[:2, 0, 0], [11.5, np.nan])
    with pytest.raises(LmapError, match="not that of the daily maximum"):
        load(hourly.rename("mx2t"), TMAX)


def test_dekads_are_averaged_by_their_lengths():
    dekads = pd.to_datetime(["2001-02-01", "2001-02-11", "2001-02-21"])
    assert load(in_time(dekads, [1, 1, 29], "tas", "C"), TMEAN).values[1, 0, 0] == pytest.approx(9)


@pytest.mark.parametrize("code, units, add", [(-9999, "C", 0), (0, "C", 0), (0, "K", 273.15)])
def test_a_sea_of_codes_is_missing_and_not_a_wrong_unit(code, units, add):
    values = CELSIUS + add
    values[:, :4] = code
    with pytest.warns(LmapWarning, match="missing"):
        cube = load(like_rain("tmean", values, units), TMEAN)
    assert np.isnan(cube.values[:, :4]).all()
    np.testing.assert_allclose(cube.values[:, 4:], CELSIUS[:, 4:], atol=1e-9)


@pytest.mark.parametrize(
    "source, variable, message",
    [
        (like_rain("tmax", CELSIUS + 273.15), TMAX, "--its-units.* look like K"),
        (like_rain("tmax", (CELSIUS + 273.15) * IS_LAND), TMAX, "look like K"),
        (like_rain("tmax", CELSIUS * 10), TMAX, "look like 0.1C"),
        (like_rain("tmax", 32 + 1.8 * CELSIUS), TMAX, "look like F"),
        (like_rain("tmax", CELSIUS, "K"), TMAX, "look like C"),
        (like_rain("tmax", CELSIUS, "mm"), TMAX, "no unit of temperature"),
        (like_rain("tmax", CELSIUS, ""), TMAX, "--its-units C, F, K"),
        (like_rain("tmin", CELSIUS), TMAX, "None is named as maximum"),
        (RAIN, PET, "None is named as potential"),
        (like_rain("pet", RAIN.values, "W m-2"), PET, "no depth or rate of potential"),
        (like_rain("pet", RAIN.values, "mm/day"), PET, "than anywhere on Earth"),
        (like_rain("pev", -RAIN.values, "mm"), PET, "Change its sign"),
        (like_rain("precip", RAIN.values - 30, "mm"), PRECIPITATION, "lmap spei"),
    ],
)
def test_what_is_wrong_is_named(source, variable, message):
    with pytest.raises(LmapError, match=message):
        load(source, variable)


@pytest.mark.parametrize("has_sea", [False, True])
def test_the_average_counts_frost_and_not_the_sea(has_sea, caplog):
    values = np.where(IS_LAND | (not has_sea), CELSIUS, np.nan)
    with caplog.at_level("INFO", "lmap"):
        load(like_rain("tmean", values), TMEAN)
    assert f"on average {np.nanmean(values):.1f} °C" in caplog.text


@pytest.mark.parametrize("code", [-9, -99.9, -9999])
def test_rain_whose_sea_is_a_negative_code_is_no_water_balance(code):
    rain = (RAIN / 30).where(RAIN.lat < 42, code).assign_attrs(units="mm/day")
    with pytest.warns(LmapWarning, match="negative"):
        assert np.isfinite(load(rain, PRECIPITATION).values[:]).sum() == 24 * 2 * 7


def test_the_box_has_its_callers_name():
    with pytest.raises(LmapError, match="The atlas misses"):
        load(RAIN, PRECIPITATION, bbox=(50, 0, 60, 10))


def plane(lon, lat):
    """(month, ...) for 24 months. Bilinear interpolation gives a plane exactly."""
    return np.add.outer(np.arange(24) / 2, 2 * np.asarray(lon) - 3 * (np.asarray(lat) - 40))


PLANE = like_rain("tmax", plane(*np.meshgrid(RAIN.lon, RAIN.lat)))


def test_series_at_places(monkeypatch):
    monkeypatch.setattr(cubes, "BLOCK_VALUES", 50)
    monkeypatch.setattr(read, "IN_MEMORY_BYTES", 0)
    lon = np.array([11.1, 12.0, 11.93, 11.5 - 360, 30, np.nan])
    lat = np.array([42.1, 42.9, 42.5, 42.2, 42, 42])
    cube = load(PLANE, TMAX, bbox=(11, 42, 12, 43), margin=1)
    series = cube.at(lon, lat)
    np.testing.assert_allclose(series[:, :4], plane(lon % 360, lat)[:, :4])
    assert np.isnan(series[:, 4:]).all()
    later = cube.at(lon, lat, range(12 * 1992 + 6, 12 * 1994))
    np.testing.assert_array_equal(later[:6], series[18:])
    assert later.shape == (18, 6)
    assert np.isnan(later[6:]).all()


def test_a_gauge_just_off_the_coast_takes_the_land():
    cube = load(PLANE.where(PLANE.lon < 12), TMAX)
    series = cube.at([12.1, 12.6], [42.25, 42.25])
    np.testing.assert_allclose(series[:, 0], plane(11.75, 42.25))
    assert np.isnan(series[:, 1]).all()
    np.testing.assert_array_equal(cube.on(cube.grid), cube.values[:])


def test_series_on_a_projected_grid():
    grid = Grid(CRS.from_epsg(32632), Affine(2e4, 0, 68e4, 0, -2e4, 474e4), 3, 2)
    x, y = np.meshgrid([69e4, 71e4, 73e4], [473e4, 471e4])
    lon, lat = transform(grid.crs, "EPSG:4326", x.ravel(), y.ravel())
    np.testing.assert_allclose(load(PLANE, TMAX).on(grid), plane(lon, lat).reshape(24, 2, 3))


def test_terraclimate_as_downloaded(real_data):
    files = sorted((real_data / "cubes").glob("terraclimate_bali_*"))
    assert variables_in(files) == [PRECIPITATION, TMAX, TMIN, PET]
    for variable, file in ((PET, files[0]), (TMAX, files[2]), (TMIN, files[3])):
        with xr.open_dataset(file) as data:
            np.testing.assert_array_equal(load(files, variable).values[:], data[variable.name])
