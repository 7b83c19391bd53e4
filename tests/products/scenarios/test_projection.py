"""Climate models' files as they are downloaded. Each has 2 mm a day, times a known factor."""

import zipfile

import numpy as np
import pyproj
import pytest
import xarray as xr
from rasterio.crs import CRS
from rasterio.transform import from_bounds

import lmap
from lmap.core.feedback import collect_warnings
from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.products.scenarios.projection import projected_scenario
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.grid import Grid
from lmap.settings.commands import MapSettings
from synthetic import write_raster

PAST = (1991, 2014)
COMING = (2015, 2070)
BOX = (10, 41, 13, 44)


def simulation(years, factor=1.0, lat=(39, 41, 43, 45), lon=(9, 11, 13, 15), **attrs):
    months = 12 * (years[1] - years[0] + 1)
    calendar = {"units": f"days since {years[0]}-01-01", "calendar": "360_day"}
    coords = {
        "time": ("time", 15 + 30.0 * np.arange(months), calendar),
        "lat": np.array(lat, float),
        "lon": np.array(lon, float),
    }
    flux = factor * np.full((months, len(lat), len(lon)), 2 / 86400)
    return xr.Dataset({"pr": ([*coords], flux, {"units": "kg m-2 s-1"})}, coords, attrs)


def download(folder, model, member, experiment, factor, label=None):
    """A zip in the experiment's folder, as the Climate Data Store sends it."""
    years = PAST if experiment == "historical" else COMING
    about = {"source_id": model, "experiment_id": experiment, "variant_label": label or member}
    (folder / experiment).mkdir(exist_ok=True)
    simulation(years, factor, **about).to_netcdf(file := folder / "part.nc")
    with zipfile.ZipFile(folder / experiment / f"{model}.zip", "a") as archive:
        archive.write(file, f"pr_Amon_{model}_{experiment}_{member}_gn_{years[0]}0116.nc")
        archive.writestr(f"provenance_{member}.json", "{}")
    file.unlink()


def changes(projection, box=BOX, baseline=(1991, 2010), future=(2051, 2070)):
    """Each model's percents on a grid of 3 by 3 cells, and the warnings."""
    grid = Grid(CRS.from_epsg(4326), from_bounds(*box, 3, 3), 3, 3)
    given = {"projection": projection, "baseline": baseline, "future": future}
    settings = MapSettings.parse({"mean": "mean.tif", "l_cv": 0.2, "l_skew": 0.1, **given})
    with collect_warnings() as warnings:
        scenario = projected_scenario(settings, Window(12, 1), grid)
    return {change.name: change.mean.read_on(grid) for change in scenario.changes}, warnings


def assert_changes(percents, expected):
    assert list(percents) == list(expected)
    for model, percent in expected.items():
        np.testing.assert_allclose(percents[model], percent, atol=1e-3, err_msg=model)


def test_members_pair_or_fall_back_to_the_model_and_an_unpaired_model_is_skipped(tmp_path):
    for model, member, experiment, factor, *label in (
        ("Differs", "r1i1p1f1", "historical", 2),
        ("Differs", "r4i1p1f1", "ssp585", 1.6),
        ("Mislabelled", "r1i1p1f2", "historical", 1, "r1i1p1f1"),
        ("Mislabelled", "r2i1p1f2", "historical", 3),
        ("Mislabelled", "r1i1p1f2", "ssp585", 1.1),
        ("NoFuture", "r1i1p1f1", "historical", 1),
        ("Spare", "r1i1p1f1", "historical", 1),
        ("Spare", "r2i1p1f1", "historical", 2),
        ("Spare", "r13i1p1f1", "historical", 5),
        ("Spare", "r1i1p1f1", "ssp585", 0.9),
        ("Spare", "r2i1p1f1", "ssp585", 1.2),
    ):
        download(tmp_path, model, member, experiment, factor, *label)
    percents, (warning,) = changes(tmp_path)
    assert_changes(percents, {"Differs": -20, "Mislabelled": 10, "Spare": -30})
    assert "NoFuture has only 0 complete totals of the 20 in --future 2051 2070" in warning


def test_a_baseline_runs_on_into_another_members_scenario(tmp_path):
    download(tmp_path, "A", "r1i1p1f1", "historical", 1)
    download(tmp_path, "A", "r4i1p1f1", "ssp585", 3)
    assert_changes(changes(tmp_path, baseline=(2005, 2024))[0], {"A": 50})


@pytest.mark.parametrize(
    "name, experiment",
    [
        ("{model}.nc", "historical+{scenario}"),
        ("pr_Amon_{model}_historical-{scenario}_r1i1p1f1_gn.nc", "historical"),
        ("{model}_{scenario}_merged.nc", "historical"),
    ],
)
def test_two_scenarios_are_never_pooled(name, experiment, tmp_path):
    for model, scenario in (("A", "ssp126"), ("B", "ssp585")):
        about = {"source_id": model, "experiment_id": experiment.format(scenario=scenario)}
        path = tmp_path / name.format(model=model, scenario=scenario)
        simulation((1991, 2070), **about).to_netcdf(path)
    with pytest.raises(LmapError, match=r"several experiments \(ssp126, ssp585\)"):
        changes(tmp_path)


def test_a_repeated_month_stops_only_a_period_that_holds_it():
    files = [simulation(PAST), simulation((2014, 2070), 0.9)]
    files = [file.assign_attrs(source_id="A") for file in files]
    assert_changes(changes(files)[0], {"A": -10})
    with pytest.raises(LmapError, match=r"A: .* two time steps are dated 2014-01"):
        changes(files, baseline=(1995, 2014))


def test_a_member_that_is_blank_in_a_period_is_left_out():
    runs = [simulation((1991, 2070), source_id="A") for _ in range(2)]
    runs[0]["pr"][600:] *= 0.9
    runs[1]["pr"][600:] = np.nan
    assert_changes(changes([xr.concat(runs, "realization")])[0], {"A": -10})


def test_a_single_cell_reaches_to_its_bounds():
    files = []
    for years, factor in ((PAST, 1), (COMING, 0.7)):
        data = simulation(years, factor, lat=[42.5], lon=[11.5], source_id="A")
        for axis, ends in (("lat", [41, 44]), ("lon", [9.5, 13.5])):
            data[axis].attrs["bounds"] = f"{axis}_bnds"
            data[f"{axis}_bnds"] = ((axis, "bnds"), [ends])
        files.append(data)
    assert read_cube(data, Selection(None, None, None, None)).grid.bounds == (9.5, 41, 13.5, 44)
    assert_changes(changes(files)[0], {"A": -30})


@pytest.mark.parametrize(
    "labels",
    [
        {"gcm_model": ["A", "A", "B"], "gcm_variant": ["r1i1p1", "r2i1p1", "r1i1p1"]},
        {"member": ["A_r1i1p1", "A_r2i1p1", "B_r1i1p1"]},
    ],
)
def test_a_dimension_of_members(labels, tmp_path):
    """The future has its members in another order. Months hold their mean day, labelled mm."""
    methods = "time: sum within days time: mean over days area: mean"
    for years, factors, order in (
        (PAST, [1, 1, 1], [0, 1, 2]),
        (COMING, [0.7, 0.9, 1.2], [2, 0, 1]),
    ):
        data = xr.concat([simulation(years, 86400 * factor) for factor in factors], "member")
        data["pr"].attrs = {"units": "mm", "cell_methods": methods}
        data = data.assign_coords({key: ("member", names) for key, names in labels.items()})
        data.isel(member=order).to_netcdf(tmp_path / f"{years[0]}.nc")
    percents, warnings = changes(tmp_path)
    assert_changes(percents, {"A": -20, "B": 20})
    assert not warnings


def rotated(years, pole, rlon, change_with_longitude):
    """With pyproj's own reading of the CF mapping, the factor is a plane in true longitude."""
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_longitude": pole[0],
        "grid_north_pole_latitude": pole[1],
    }
    rlat = np.arange(-14.0, 8)
    to_earth = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(mapping), 4326, always_xy=True)
    lon, _ = to_earth.transform(*np.meshgrid(rlon, rlat))
    data = simulation(years, change_with_longitude(lon), lat=rlat, lon=rlon, model_id="RCM")
    data = data.rename(lat="rlat", lon="rlon").assign(rotated_pole=((), 0, mapping))
    data["pr"].attrs["grid_mapping"] = "rotated_pole"
    return data


@pytest.mark.parametrize(
    "pole, rlon, box",
    [
        ((-162.0, 39.25), np.arange(-12.0, 2), BOX),
        ((141.38, 60.31), np.arange(172.0, 190), (140, -33, 143, -30)),
    ],
    ids=["Europe", "Australasia, across the rotated antimeridian"],
)
def test_a_rotated_pole(pole, rlon, box, tmp_path):
    files = [
        rotated(PAST, pole, rlon, lambda lon: 1),
        rotated(COMING, pole, rlon, lambda lon: 1 + (lon - box[0]) / 50),
    ]
    np.testing.assert_allclose(changes(files, box)[0]["RCM"], [[1, 3, 5]] * 3, atol=0.12)
    mean = write_raster(
        tmp_path / "mean.tif", np.full((3, 3), 800.0), west=box[0], north=box[3], cell=1
    )
    given = {"baseline": (1991, 2010), "future": (2051, 2070), "l_cv": 0.2, "l_skew": 0.1}
    lmap.map_layers(mean=mean, projection=files, out=tmp_path / "out", no_report=True, **given)
    answer = lmap.query(tmp_path / "out", at=(box[0] + 1.5, box[1] + 1.5)).iloc[0]
    assert answer["change"] == pytest.approx(3, abs=0.12)
    with pytest.raises(LmapError, match="rotated-pole"):
        lmap.spi(files[0])


def test_temperatures_beside_the_rain_are_left_out():
    files = [simulation(PAST, source_id="A"), simulation(COMING, 0.9, source_id="A")]
    heat = simulation(PAST, source_id="B").rename(pr="tas")
    assert_changes(changes([[*files, heat]])[0], {"A": -10})
    with pytest.raises(LmapError, match="holds no grids of precipitation"):
        changes([heat])


def test_the_climate_data_stores_folder(real_data):
    folder = real_data / "projections"
    percents, warnings = changes(folder / "cds", (-72, 3, -69, 6), (1985, 2014), (2041, 2070))
    assert list(percents) == ["CESM2", "CanESM5", "MCM-UA-1-0", "MIROC6", "UKESM1-0-LL"]
    assert np.isfinite(list(percents.values())).all()
    assert [text.split()[0] for text in warnings] == ["CESM2-FV2"]
    with pytest.raises(LmapError, match="rcp26, rcp45, ssp585"):
        changes(folder)


def test_the_copernicus_atlas(real_data):
    path = real_data / "projections" / "copernicus_atlas_pr_CMIP5_rcp26.nc"
    percents, _ = changes(path, (20.9, -89.1, 21.1, -88.9), (2006, 2035), (2071, 2100))
    with xr.open_dataset(path) as data:
        runs = data["pr"].sel(lon=21).where(data["gcm_model"] == "CanESM2")
        totals = runs * data["time"].dt.days_in_month
        ratio = totals.sel(time=slice("2071", "2100")).mean() / totals[:, :360].mean()
        assert set(percents) == set(data["gcm_model"].values)
    np.testing.assert_allclose(percents["CanESM2"], 100 * float(ratio) - 100, atol=0.3)


def test_cordex_cells_lie_where_the_file_says(real_data):
    (path,) = (real_data / "projections" / "cordex").iterdir()
    cube = read_cube(path, Selection(None, None, None, None, allows_rotated_pole=True))
    with xr.open_dataset(path) as data:
        january = 86400 * data["pr"][:31].sum("time").values.ravel()
        series = cube.at(data["lon"].values.ravel(), data["lat"].values.ravel())
    np.testing.assert_allclose(series[0], january, rtol=1e-5)
