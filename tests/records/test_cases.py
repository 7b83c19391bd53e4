"""Made-up files in agencies' layouts, and ordinary slips, each with its right result."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lmap
from lmap import LmapError, LmapWarning

CASES = Path(__file__).parent / "cases"
SLIPS = CASES / "slips"
RENAMED = {"chirps-standard-name", "pagasa-trace"}  # known by a place, and by a file's name


def table(path):
    return pd.read_csv(path, dtype={"station": str})


@pytest.mark.parametrize(
    "folder",
    sorted([*(CASES / "agencies").iterdir(), *(CASES / "described").iterdir()]),
    ids=lambda folder: folder.name,
)
def test_agencies(cli, monkeypatch, tmp_path, folder):
    monkeypatch.chdir(folder)
    out = tmp_path / "monthly.csv"
    expected = table("expected.csv")
    arguments = shlex.split(Path("args.txt").read_text())
    if Path("layout.toml").exists():
        assert len(Path("layout.toml").read_text("utf-8").splitlines()) < 15
        arguments += ["--layout", "layout.toml"]
    result = cli("records", *arguments, "--out", out)
    if expected.empty:
        assert result.exit_code == 2
        assert "a season" in result.output
        return
    assert result.exit_code == 0, result.output
    found = table(out)
    if folder.name in RENAMED:
        expected["station"] = found["station"][0]
    pd.testing.assert_frame_equal(
        found[list(expected)], expected, check_dtype=False, atol=0.006, rtol=0
    )
    if Path("expected_stations.csv").exists():
        places = table("expected_stations.csv").set_index("station").dropna(axis=1)
        own = found.groupby("station").first()[list(places)]
        pd.testing.assert_frame_equal(own, places, check_dtype=False, atol=1e-5, rtol=0)


def test_river_flow_alone_is_refused():
    with pytest.raises(LmapError, match="Caudal medio mensual, and no totals of precipitation"):
        lmap.read_records(CASES / "agencies/dhime-streamflow/descargas/b/excel.csv.csv")


def test_east_and_north_headings():
    folder = CASES / "agencies/east-north-headings"
    records = lmap.read_records(
        folder / "rain.csv", stations=folder / "gis.csv", stations_crs="EPSG:23030"
    )
    # The false easting of zone 30 lies on 3 degrees west, within the shift of the datum.
    assert records["lon"].sel(station="Q1") == pytest.approx(-3, abs=0.002)


def test_climatol_finds_its_own_list(known):
    folder = CASES / "agencies/climatol"
    given = known(folder / "RR_2001-2002.dat", stations=folder / "RR_2001-2002.est")
    assert known(folder / "RR_2001-2002.dat") == given


@pytest.mark.parametrize(
    ("name", "january"),
    [("by_station.csv", 31), ("by_station_prcp_only.csv", 31), ("mdpr_no_dapr_zeros.dly", 81)],
)
def test_ghcn(known, name, january):
    found = known(CASES / "ghcn" / name)
    days = pd.period_range("2003-01", "2004-12", freq="M").days_in_month
    assert list(found.values()) == [january, *days[1:]]


def test_dekads_are_summed(known):
    rows = table(SLIPS / "dekads-read-as-stations/r.csv").set_index("year")
    found = known(SLIPS / "dekads-read-as-stations/r.csv")
    assert list(found.values()) == pytest.approx(rows.to_numpy().reshape(-1, 3).sum(axis=1))


def test_another_code_page_is_reported():
    with pytest.warns(LmapWarning, match="not UTF-8"):
        lmap.read_records(SLIPS / "code-page-no-warning/r.csv")


def test_a_mistyped_year_is_named_and_left_out():
    with pytest.warns(LmapWarning, match=r"2090 in .*r\.csv, line 20"):
        records = lmap.read_records(SLIPS / "mistyped-year/r.csv")
    assert records["time"].dt.year.max() == 2020


def test_metres_are_doubted(known):
    with pytest.warns(LmapWarning, match=r"--units m\."):
        known(SLIPS / "records-in-metres/metres.csv")
    assert known(SLIPS / "records-in-metres/metres.csv", units="m")["metres", 1991, 1] == 3.2


@pytest.mark.filterwarnings("error")
def test_rounding_noise_is_no_rain(known):
    assert known(SLIPS / "tiny-negative/r.csv")["S01", 1991, 1] == 0


def index(path, scale):
    return lmap.spi(SLIPS / path, scales=scale, no_diagnostics=True).tables["spi"]


def test_the_index_never_fits_an_impossible_month():
    with pytest.warns(LmapWarning, match=r"above the world record.*12450"):
        typo = index("spi-impossible-value/typo.csv", 12)
    both = typo.merge(index("spi-impossible-value/clean.csv", 12), on=["year", "month"])
    assert len(both) == 349 - 12
    assert np.corrcoef(both["spi_x"], both["spi_y"])[0, 1] > 0.99


def test_the_index_says_that_it_needs_months():
    with pytest.raises(LmapError, match=r"only annual totals.*needs months"):
        index("annual-spi-message/r.csv", 12)


def test_a_rainless_month_that_is_usual_has_no_category():
    rain = table(SLIPS / "spi-rainless-month-category/r.csv").set_index("year")
    found = index("spi-rainless-month-category/r.csv", 1).set_index(["month", "year"])
    assert (found.loc[1, "category"] == "").all()
    assert ((found.loc[2, "category"] == "") == (rain["Feb"] == 0)).all()
    assert (found.loc[6, "category"] != "").all()


def test_a_rainless_month_that_is_usual_has_no_category_in_a_map():
    time = pd.date_range("1991-01", "2020-12", freq="MS")
    rain = np.random.default_rng(0).gamma(4, 20, (len(time), 2, 2))
    rain[(time.month == 12) & (time.year % 3 > 0), 0, 0] = 0
    coords = {"time": time, "lat": [1.0, 0.0], "lon": [0.0, 1.0]}
    cube = xr.DataArray(rain, coords, attrs={"units": "mm"})
    maps = lmap.spi(cube, scales=1).maps
    assert (maps["category_01m_2020_12"] == 255).values.tolist() == [[True, False], [False, False]]
    assert maps["spi_01m_2020_12"].notnull().all()
    assert maps["flags_01m_2020_12"].values[0, 0] == 1


@pytest.mark.parametrize(
    ("headings", "unit"),
    [
        ("region,MAP (mm),L-Cv,L-Cs,L-Ck", 1),
        ("Región,PMA,τ,τ₃,τ₄", 1),
        ("Cluster,Mean annual rainfall (inches),t^R,t3^R,t4^R", 25.4),
    ],
)
def test_headings_of_a_published_table_of_regions(save, headings, unit):
    folder = SLIPS / "region-table-headings"
    plain = pd.read_csv(folder / "regions.csv")
    own = plain.assign(**{"MAP (mm)": plain["MAP (mm)"] / unit})
    own = save(own.to_csv(index=False, header=headings.split(",")))
    plain.columns = ["region", "mean", "l_cv", "l_skew", "l_kurt"]
    first, second = (
        lmap.map_layers(region_table=source, mean=folder / "mean.tif").maps["deficit_T50"]
        for source in (own, plain)
    )
    assert first.notnull().any()
    xr.testing.assert_allclose(first, second)


def test_a_station_with_only_a_wet_season():
    folder = SLIPS / "wet-season-only"
    how = {"durations": 3, "start_months": 5, "regions": 2, "method": "regression"}
    atlas = lmap.atlas(folder / "season.csv", mean=folder / "mean.tif", **how)
    assert atlas.maps["deficit_T50"].notnull().any()
