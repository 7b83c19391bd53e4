import io
import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import shapely
import xarray as xr
from scipy import stats

import lmap
import synthetic
from lmap import LmapError, LmapWarning

ALL = "mean,ratios,return-period,deficit,precipitation,degree,bands,flags"
QUICK = {"regions": 2, "simulations": 100, "return_periods": (5, 50), "no_report": True}
# A gamma distribution of shape 4, which is the Pearson III with these ratios.
GAMMA = {"l_cv": 35 / 128, "l_skew": 0.16466, "distribution": "pe3", "no_report": True}
AT = (11.25, 42.35)


def assert_equals_rasters(answers, maps):
    rasters = [path for path in maps.glob("*.tif") if "standard_error" not in path.name]
    assert rasters
    for path in rasters:
        found, mapped = answers[path.stem].astype(float), synthetic.read_layer(path).ravel()
        np.testing.assert_allclose(found, mapped, rtol=2e-5, atol=1e-6, err_msg=path.stem)


def every_cell(folder, **options):
    with rasterio.open(next(folder.rglob("maps/*.tif"))) as raster:
        centres = raster.xy(*np.indices(raster.shape).reshape(2, -1))
        return lmap.query(folder, points=gpd.GeoSeries.from_xy(*centres, crs=raster.crs), **options)


@pytest.fixture(scope="module")
def atlas(tmp_path_factory, records_file, mean_file):
    out = tmp_path_factory.mktemp("query") / "first"
    boundary = gpd.GeoSeries([shapely.box(10, 40, 12.5, 44)], crs=4326)
    options = {"method": "regression-kriging", "layers": ALL, "confidence": 80, **QUICK}
    lmap.atlas(records_file, mean=mean_file, boundary=boundary, out=out, **options)
    return out.rename(out.with_name("moved"))


@pytest.fixture(scope="module")
def seasons(tmp_path_factory):
    """Windows from monthly means, of records with rainless Januaries."""
    folder = tmp_path_factory.mktemp("seasons")
    monthly = (synthetic.SEASON[:, None, None] * synthetic.mean_values()).astype("f4")
    mean = synthetic.write_raster(folder / "monthly.tif", monthly)
    windows = {
        "durations": (1, 12),
        "start_months": (1, 6),
        "method": "regression",
        "distribution": "pe3",
    }
    lmap.atlas(synthetic.network(), mean=mean, out=folder / "out", layers=ALL, **windows, **QUICK)
    return folder / "out"


def test_every_cell_equals_the_rasters_of_a_moved_atlas(atlas):
    assert_equals_rasters(every_cell(atlas), atlas / "maps")


def test_every_window_equals_its_rasters(seasons):
    for (duration, start), answers in every_cell(seasons).groupby(["duration", "start_month"]):
        assert_equals_rasters(answers, seasons / f"{duration:02d}m_from_{start:02d}/maps")


def test_a_place_gets_the_values_of_its_cell(atlas):
    corner, centre = (lmap.query(atlas, at=at) for at in ((11.201, 42.399), AT))
    assert corner["deficit_T50"][0] == centre["deficit_T50"][0]
    assert corner.crs == "EPSG:4326" and corner.geometry[0].x == 11.201


def test_the_answers_are_those_of_the_distribution(tmp_path):
    place = {"west": 3e5, "north": 6.3e6, "cell": 1000, "crs": "EPSG:32719"}
    mean = synthetic.write_raster(tmp_path / "mean.tif", np.full((9, 9), 400, "f4"), **place)
    lmap.map_layers(mean=mean, out=tmp_path / "out", **GAMMA)
    asked = {"at": (-71.1, -33.46), "total": 130, "return_periods": 30, "fractions": 55}
    row, truth = lmap.query(tmp_path / "out", **asked).iloc[0], stats.gamma(4, scale=100)
    assert row["precipitation_T30"] == pytest.approx(truth.ppf(1 / 30), rel=1e-3)
    assert row["return_period_55pct_of_normal"] == pytest.approx(1 / truth.cdf(220), rel=1e-3)
    assert row["return_period"] == pytest.approx(1 / truth.cdf(130), rel=1e-3)
    assert row["percent_of_normal"] == pytest.approx(32.5)
    assert not any(name.endswith("_lower") for name in row.index)


def test_a_total_has_the_return_period_of_its_fraction_and_a_wider_band(atlas):
    row = lmap.query(atlas, at=AT).iloc[0]
    rarity = lmap.query(atlas, at=AT, total=0.6 * row["mean"]).iloc[0]
    own, mapped = (
        [answer[name + end] for end in ("_lower", "", "_upper")]
        for answer, name in ((rarity, "return_period"), (row, "return_period_60pct_of_normal"))
    )
    assert own[1] == pytest.approx(mapped[1], rel=1e-4)
    assert own[0] < mapped[0] < mapped[2] < own[2]  # in mm, the mean's error counts too
    low, value, high = (row[f"precipitation_T50{bound}"] for bound in ("_lower", "", "_upper"))
    assert low < value < high


def test_no_rain_is_as_common_as_in_the_records(seasons, cli):
    records = synthetic.network().query("month == 1 and 41.5 < lat < 43.2")
    row = lmap.query(seasons, at=AT, total=0, durations=1, start_months=1).iloc[0]
    assert row["probability"] == pytest.approx((records["precipitation"] == 0).mean(), abs=0.06)
    assert row["probability"] >= row["zero_probability"] > 0.3
    text = cli("query", seasons / "01m_from_01", "--at", *AT).stdout
    assert "No rain at all in" in text and "a quantile is 0 mm" in text


def test_a_total_that_the_distribution_cannot_reach_is_said_to_be_so(mean_file):
    result = lmap.map_layers(mean=mean_file, l_cv=0.1, l_skew=0.2, distribution="gpa")
    row = lmap.query(result, at=AT, total=10, fractions=90).iloc[0]
    assert (row["return_period"], row["flags"]) == (1000, 4) and "below the least" in row["note"]


def test_windows_are_picked_by_duration_and_start_month(seasons):
    def picked(**options):
        return lmap.query(seasons, at=AT, **options)[["duration", "start_month"]].values.tolist()

    assert picked() == picked(start_months="all") == [[1, 1], [1, 6], [12, 1], [12, 6]]
    assert picked(start_months=6) == [[1, 6], [12, 6]]
    with pytest.raises(LmapError, match="It has 01m_from_01, 01m_from_06, 12m_from_01"):
        picked(durations="1,3")
    with pytest.raises(LmapError, match="Choose one with --durations"):
        picked(total=20)


def test_quantile_kriging_gives_quantiles_but_no_rarity(tmp_path, records_file, mean_file, cli):
    options = {"method": "quantile-kriging", "layers": ALL, **QUICK}
    lmap.atlas(records_file, mean=mean_file, out=tmp_path, **options)
    assert_equals_rasters(every_cell(tmp_path), tmp_path / "maps")
    assert "gives no return periods" in cli("query", tmp_path, "--at", *AT).stdout
    with pytest.raises(LmapError, match="another --method"):
        lmap.query(tmp_path, at=AT, total=100)


def test_an_estimated_mean_need_not_be_among_the_layers(tmp_path):
    heights = synthetic.mean_values() + 40 * np.arange(30, dtype="f4")
    records = synthetic.network()
    records["elevation"] = 100 + records["station"].astype(int) * 37 % 11 * 90
    dem = synthetic.write_raster(tmp_path / "dem.tif", heights)
    options = {"dem": dem, "durations": 6, "method": "regression", **QUICK}
    lmap.atlas(records, out=tmp_path / "few", layers="degree", **options)
    lmap.atlas(records, out=tmp_path / "all", layers=ALL, **options)
    dem.unlink()
    assert_equals_rasters(every_cell(tmp_path / "few"), tmp_path / "all/maps")


def test_a_map_without_its_mean_finds_the_raster_or_asks_for_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synthetic.write_raster("mean.tif", synthetic.mean_values())
    options = {"bbox": (10.5, 41, 12, 43), "layers": "precipitation", **GAMMA}
    boundary = gpd.GeoSeries([shapely.box(10, 40, 11.5, 44)], crs=4326)
    lmap.map_layers(mean="mean.tif", boundary=boundary, out="out", **options)
    monkeypatch.chdir(tmp_path.parent)
    out = tmp_path / "out"
    assert_equals_rasters(every_cell(out), out / "maps")
    shutil.copy(tmp_path / "mean.tif", tmp_path / "kept.tif")
    changed = synthetic.write_raster(tmp_path / "mean.tif", 2 * synthetic.mean_values())
    with pytest.raises(LmapError, match=r"has moved or changed since. Give .* --mean"):
        lmap.query(out, at=AT)
    with pytest.raises(LmapError, match=r"is not the mean\.tif that was mapped"):
        lmap.query(out, at=AT, mean=changed)
    assert_equals_rasters(every_cell(out, mean=tmp_path / "kept.tif"), out / "maps")


def test_the_original_mean_is_read_as_it_was_for_the_maps(tmp_path, mean_file):
    with rioxarray.open_rasterio(mean_file) as mean:
        both = xr.Dataset({"a": mean[0], "b": mean[0] / 25.4}).drop_vars("band")
        both.to_netcdf(tmp_path / "both.nc")
    for name, source in (
        ("x", {"mean": tmp_path / "both.nc", "variable": "b"}),
        ("y", {"mean": f"{tmp_path / 'both.nc'}:b"}),
    ):
        out = tmp_path / name
        lmap.map_layers(mean_units="inches", out=out, layers="precipitation", **source, **GAMMA)
        assert_equals_rasters(every_cell(out), out / "maps")


def test_a_mean_in_memory_is_kept_for_queries(tmp_path, mean_file):
    with rioxarray.open_rasterio(mean_file) as mean:
        lmap.map_layers(mean=mean, out=tmp_path, layers="precipitation", **GAMMA)
    assert_equals_rasters(every_cell(tmp_path), tmp_path / "maps")


@pytest.mark.parametrize("layers", ["precipitation", "mean,deficit,return-period,flags"])
def test_an_atlas_of_a_cube(tmp_path, layers):
    coordinates = {
        "time": pd.date_range("1981-01", periods=420, freq="MS"),
        "lat": 42.95 - 0.1 * np.arange(5),
        "lon": 11.05 + 0.1 * np.arange(6),
    }
    rain = np.random.default_rng(1).gamma(2, 30, (420, 5, 6))
    cube = xr.DataArray(rain, coordinates, attrs={"units": "mm"}, name="precipitation")
    options = {"durations": 3, "distribution": "pe3", "sample_cells": 3, "no_report": True}
    lmap.atlas(cube, out=tmp_path, layers=layers, **options)
    assert_equals_rasters(every_cell(tmp_path), tmp_path / "maps")


def test_a_cell_with_no_value_gives_its_reason(tmp_path, cli):
    mean = synthetic.write_raster(tmp_path / "mean.tif", np.array([[0, 500, 500]], "f4"))
    l_cv = synthetic.write_raster(tmp_path / "cv.tif", np.array([[0.2, 1.5, 0.2]], "f4"))
    lmap.map_layers(mean=mean, l_cv=l_cv, l_skew=0.1, out=tmp_path / "out", no_report=True)
    assert_equals_rasters(every_cell(tmp_path / "out"), tmp_path / "out/maps")
    for lon, reason in ((10.05, "the mean is 0 or less"), (10.15, "fit no distribution")):
        text = cli("query", tmp_path / "out", "--at", lon, 43.95, "--total", 9).stdout
        assert reason in text and "nan" not in text


def test_the_text_and_the_json_give_the_same_answer(atlas, cli):
    asked = ("query", atlas, "--at", *AT, "--total", 110)
    document, text = json.loads(cli(*asked, "--json").stdout), cli(*asked).stdout
    (row,) = document["answers"]
    assert document["confidence"] == 80 and "80% confidence band" in text
    deficit = [row[f"deficit_T50{bound}"] for bound in ("", "_lower", "_upper")]
    assert "{:.0f} ({:.0f} to {:.0f})".format(*deficit) in text
    assert f"once in {row['return_period']:.0f} (" in text
    assert "no drought" in cli("query", atlas, "--at", *AT, "--total", 900).stdout


def test_a_file_of_points_keeps_its_rows_and_their_own_totals(atlas, tmp_path, cli):
    points = tmp_path / "pozos.csv"
    lines = ["id;nombre;lon;lat;Total (mm)", "007;=1+1;11,25;42,35;150,5", "008;Ñuble;30;42;1"]
    points.write_text("\r\n".join([*lines, "009;Sur;11;41;", "010;Sin;;;"]), encoding="cp1252")
    done = cli("query", atlas, "--points", points)
    table = pd.read_csv(io.StringIO(done.stdout), dtype={"id": str})
    assert table["id"].tolist() == ["007", "008", "009", "010"]
    assert table["name"].tolist()[:2] == ["'=1+1", "Ñuble"]
    assert table["note"][[1, 3]].tolist() == ["off the map", "no coordinates"]
    alone = lmap.query(atlas, at=AT, total=150.5)["return_period"][0]
    np.testing.assert_allclose(table["return_period"], [alone, np.nan, np.nan, np.nan])
    assert table["deficit_T5"].notna().tolist() == [True, False, True, False]
    assert "1 place off the map got no answer: 008" in done.stderr
    answers = json.loads(cli("query", atlas, "--points", points, "--json").stdout)["answers"]
    assert answers[1]["mean"] is None
    assert cli("query", atlas, "--points", points, "--out", tmp_path / "a.csv").exit_code == 0
    assert (tmp_path / "a.csv").read_text("utf-8") == done.stdout
    for out, problem in ((tmp_path / "a.csv", "--overwrite"), (points, "input")):
        assert problem in cli("query", atlas, "--points", points, "--out", out).stderr


def test_points_that_all_miss_the_map_get_rows_all_the_same(atlas):
    with pytest.warns(LmapWarning, match="2 places off the map"):
        answers = lmap.query(atlas, points=pd.DataFrame({"lon": [0, 1], "lat": [0, 1]}), total=5)
    assert answers["mean"].isna().all() and len(answers) == 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"total": [-9999]}, "cannot be negative"), ({"total (in)": [9]}, "Give totals in mm")],
)
def test_a_doubtful_total_is_refused(atlas, columns, message):
    with pytest.raises(LmapError, match=message):
        lmap.query(atlas, points=pd.DataFrame({"lon": [11], "lat": [42], **columns}))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", 42, 11], "covers 10.00 40.00 13.00 44.00 (W S E N). Give the longitude first"),
        (["--at", 12.9, 42], "outside the boundary"),
        (["--at", 350000, 6300000], "in degrees"),
        (["--at", 11, 42, "--total", -1], "--total cannot be -1"),
        (["--at", 11, 42, "--return-periods", 1], "--return-periods cannot be 1"),
        (["--at", 11, 42, "--durations", 6], "It has 12m_from_01"),
        ([], "exactly one of"),
    ],
)
def test_a_bad_question_gets_one_message(atlas, cli, arguments, message):
    done = cli("query", atlas, *arguments)
    assert done.exit_code == 2 and message in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("model.json", None, "no model.json"),
        ("model.json", "{", "model.json is damaged"),
        ("run.json", "[]", "run.json is damaged"),
        ("maps/mean.tif", "", "GDAL cannot read it"),
    ],
)
def test_a_damaged_atlas_gets_one_message(atlas, tmp_path, name, content, message):
    copy = shutil.copytree(atlas, tmp_path / "copy")
    (copy / name).unlink() if content is None else (copy / name).write_text(content)
    with pytest.raises(LmapError, match=message):
        lmap.query(copy, at=AT)
