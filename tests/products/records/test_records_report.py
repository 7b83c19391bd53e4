"""What `lmap records` shows."""

import geopandas as gpd
import pandas as pd
import pytest

import lmap
from lmap import LmapWarning

PLACES = {"madrid": (-3.70, 40.42), "copy": (-3.0, 40.0), "<b>sea": (-20.0, 40.0)}


@pytest.fixture
def days(tmp_path):
    """Day d of month m has m mm, so a year has 2382. Madrid loses three months of 2002."""
    dates = pd.date_range("2001-01-01", "2002-12-31")
    tables = []
    for station, (lon, lat) in PLACES.items():
        rain = pd.Series(dates.month * (2.0 if "sea" in station else 1.0), dates)
        if station == "madrid":
            rain = rain.drop([*rain["2002-02"].index, pd.Timestamp("2002-05-05")])
            rain["2002-07-07"] = -5
        columns = {"station": station, "date": rain.index, "rain": rain, "lon": lon, "lat": lat}
        tables.append(pd.DataFrame(columns).assign(wind=3))
    pd.concat(tables).to_csv(tmp_path / "days.csv", index=False)
    return tmp_path / "days.csv"


def test_the_terminal(cli, days):
    output = " ".join(cli("records", days).output.split())
    assert "rain as precipitation, lon, lat; ignored wind." in output
    assert "madrid days.csv Madrid, ES (0 km) -3.700 40.420 2001-2002 1 2382" in output
    assert "1 with no value; 1 with days missing; 1 negative." in output
    assert "copy and madrid (1 year)" in output
    assert "1 station of 3 would be at sea: <b>sea" in output


def test_the_report(tmp_path, days):
    lmap.read_records(days, report=tmp_path / "report")
    layer = gpd.read_file(tmp_path / "report/stations.gpkg").set_index("station")
    assert layer.geometry.x.to_dict() == {station: lon for station, (lon, _) in PLACES.items()}
    assert layer["at_sea"].to_dict() == {"<b>sea": True, "copy": False, "madrid": False}
    assert layer.loc["madrid", ["mean", "months", "twin"]].tolist() == [2382, 21, "copy"]
    page = (tmp_path / "report/index.html").read_text("utf-8")
    assert "&lt;b&gt;sea" in page
    assert "<b>sea" not in page
    assert "<strong>precipitation</strong>" in page
    assert page.count("<figure") == 3


def test_a_report_of_annual_totals_without_places(tmp_path):
    lmap.read_records(pd.DataFrame({"year": [2001, 2002], "rain": [500, 700]}), report=tmp_path)
    assert pd.read_csv(tmp_path / "tables/stations.csv")["mean"].tolist() == [600]
    assert not (tmp_path / "stations.gpkg").exists()


@pytest.mark.filterwarnings("error::lmap.errors.LmapWarning")
def test_deserts_and_harbours_raise_no_alarm():
    months = pd.DataFrame({"year": 2001, "month": range(1, 13), "rain": [90] + [0] * 11})
    venice = months.assign(station="A", lon=12.34, lat=45.43)
    suva = months.assign(station="B", lon=178.44, lat=-18.14)
    apia = months.assign(station="C", lon=-171.77, lat=-13.83)
    assert lmap.read_records(pd.concat([venice, suva, apia])).sizes["station"] == 3


def test_a_real_gauge_in_the_pacific(real_data):
    with pytest.warns(LmapWarning, match=r"at sea: .*5610000"):
        lmap.read_records(real_data / "chile/cr2_prAmon_2019.zip")
