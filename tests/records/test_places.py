"""Station lists, their link to the records, and other small tables."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import lmap
from lmap import LmapError
from lmap.records.places import read_places
from lmap.records.text import column, numbers, read_table

RECORDS = "station,date,rain\n{},1990-01,5"
# UTM zone 19 south has its false origin on the equator at 69 degrees west.
UTM, ORIGIN = "EPSG:32719", (500_000, 10_000_000)


@pytest.mark.parametrize(
    "text",
    [
        "id,lon,lat\nA,-70.5,-33.2525",
        "Estaciones\n\nCódigo;Latitud;Longitud\nA;-33,2525;\u221270,5",
        "id,lon,lat\nA,289.5,-33.2525",
        "id,X,Y\nA,-70.5,-33.2525",
        "id;lon;lat\nA;70°30'W;33°15'09\"S",
        "id;lon;lat\nA;70º 30' 0'' O;S 33 15,15",
        "id,lon,lat\nA,-70:30:00,-33 15 9",
        "id,lon,lat\nA,0703000W,331509S",
        "id,Longitud (°W),Latitud S\nA,70.5,33.2525",
        "id,lon_deg,lon_min,lat_deg,lat_min,lat_sec\nA,-70,30,-33,15,9",
    ],
)
def test_coordinates_in_any_notation(save, text):
    assert read_places(save(text)).loc["A", ["lon", "lat"]].tolist() == pytest.approx(
        [-70.5, -33.2525]
    )


def test_places_are_numbered_and_keep_their_other_columns(save):
    places = read_places(save("name,lat,lon,Elevation (ft),note\nAlto,1,2,1000,007\nBajo,,,-999,"))
    assert list(places) == ["name", "lon", "lat", "elevation", "note"]
    assert places.loc["1"].tolist() == ["Alto", 2, 1, 304.8, "007"]
    assert places.loc["2", ["lon", "lat", "elevation"]].isna().all()


def test_ghcn_station_list(save):
    places = read_places(save("XX000000001 -33.2500  -70.5000  520.0    EL ALTO\n"))
    assert places.loc["XX000000001"].tolist() == ["EL ALTO", -70.5, -33.25, 520]


@pytest.mark.parametrize("form", ["gpkg", "geojson", "shp", "zip", "memory", "csv"])
def test_projected_stations(save, tmp_path, form):
    points = gpd.GeoDataFrame({"id": ["A"]}, geometry=gpd.points_from_xy(*zip(ORIGIN)), crs=UTM)
    stations, crs = tmp_path / "list" / f"stations.{form.replace('zip', 'shp')}", None
    stations.parent.mkdir()
    if form == "csv":
        stations, crs = save("id;Este;Norte\nA;500.000;10.000.000", "stations.csv"), UTM
    elif form == "memory":
        stations = points.set_index("id")
    else:
        points.to_file(stations)
    if form == "zip":
        stations = shutil.make_archive(tmp_path / "stations", "zip", stations.parent)
    records = lmap.read_records(save(RECORDS.format("A")), stations=stations, stations_crs=crs)
    assert [records["lon"].item(), records["lat"].item()] == pytest.approx([-69, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lon,lat\nA,35,139", "swapped.*--columns"),
        ("id,lon,lat\nA,33S,70W", "swapped.*--columns"),
        ("id,x,y\nA,345000,6300000", "--stations-crs"),
        ("id,lon,lat\nA,70 75 W,33 S", "line 2: lon is '70 75 W'"),
        ("id,lon,lat\nA,-70,-33\nA,-71,-33", "two places, 93 km apart.*line 2.*line 3"),
        ("id,lon,lat\nB,-70,-33", "lists none of the records' stations"),
        ("id,height\nA,5", "needs the columns lon and lat"),
    ],
)
def test_station_lists_that_are_refused(save, text, message):
    with pytest.raises(LmapError, match=message):
        lmap.read_records(save(RECORDS.format("A")), stations=save(text, "stations.csv"))


def test_swapped_columns_can_be_named(save):
    source, stations = save(RECORDS.format("A")), save("id,lon,lat\nA,35,139", "stations.csv")
    assert lmap.read_records(source, stations=stations, columns="lon=lat,lat=lon")["lon"] == 139
    with pytest.raises(LmapError, match="swapped"):
        lmap.read_records(source, stations=save("id,lon,lat\nA,5,50", "s.csv"), bbox=(49, 4, 51, 6))


@pytest.mark.parametrize(
    ("own", "listed", "expected"),
    [("101", "0101,", "0101"), ("0101", "101,", "0101"), ("Rio Claro", "7,RÍO CLARO", "Rio Claro")],
)
def test_ids_match_despite_lost_zeros_and_case(save, own, listed, expected):
    stations = save(f"id,name,lon,lat\n{listed},-70,-33", "stations.csv")
    records = lmap.read_records(save(RECORDS.format(own)), stations=stations)
    assert records["lon"].sel(station=expected) == -70


def test_ids_that_one_file_tells_apart_stay_apart(save, known):
    source = save(RECORDS.format("01") + "\n001,1990-01,6")
    records = lmap.read_records(source, stations=save("id,lon,lat\n1,5,5\n01,7,7", "stations.csv"))
    np.testing.assert_equal(records["lon"].sel(station=["001", "01"]).values, [np.nan, 7])
    later = save("station,date,rain\n7,1991-01,6", "later.csv")
    assert known([save(RECORDS.format("007")), later]) == {("007", 1990, 1): 5, ("007", 1991, 1): 6}


def test_one_id_in_two_places_is_settled_by_a_stations_file(save):
    text = "station,lon,lat,date,rain\nA,-70,-33,1990-01,5\nA,{},-33,1990-02,5"
    assert lmap.read_records(save(text.format(-70.001)))["lon"] == -70
    with pytest.raises(LmapError, match=r"two places.*--stations"):
        lmap.read_records(save(text.format(-72)))
    given = pd.DataFrame({"station": ["A"], "lon": [-71], "lat": [-33]})
    assert lmap.read_records(save(text.format(-72)), stations=given)["lon"] == -71


def test_small_tables_are_read_however_they_were_saved(save):
    text = "Regiones de 2020\n\nRegión;Mean (mm);L-CV\nÑuble;1.250;0,25\nSur;850;0,2\nFuente: DGA"
    table, name = read_table(save(text.encode("utf-16")), "region table")
    assert table[column(table, "region")].to_dict() == {4: "Ñuble", 5: "Sur"}
    assert numbers(table[column(table, "mean")], name).tolist() == [1250, 850]
    assert numbers(table[column(table, "lcv")], name).tolist() == [0.25, 0.2]
    table, name = read_table(save("region;mean;l_cv\nA;1.250;0.25\nB;850;0.2"), "region table")
    with pytest.raises(LmapError, match=r"line 2: mean is '1\.250', which could be"):
        numbers(table["mean"], name)
