"""Encodings, containers, objects in memory, limits, and the table that lmap writes."""

import datetime
import gzip
import io
import logging
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import lmap
import synthetic
from lmap import LmapError, LmapWarning
from lmap.records import files, read, readings

TEXT = "estación,año,mes,lluvia\nÑuble,1990,1,1.5\nÑuble,1990,2,4\n"
MONTHS = {("Ñuble", 1990, 1): 1.5, ("Ñuble", 1990, 2): 4}
BOTH = {("A", 1990, 1): 1.5, ("A", 1990, 2): 0, ("B", 1990, 1): 30, ("B", 1990, 2): 4}
TIME = pd.to_datetime(["1990-01-01", "1990-02-01"])
WIDE = pd.DataFrame({"A": [1.5, 0], "B": [30, 4]}, TIME)


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(data)
    return data.getvalue()


SAVED = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "mixed encodings": TEXT.encode().replace("Ñ".encode(), b"\xd1", 1),
    "split accent": TEXT.replace("Ñ", "N\u0303", 1),
    "old line ends": TEXT.replace("\n", "\r"),
    "semicolons": "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
    "tabs": TEXT.replace(",", "\t"),
    "spaces": TEXT.replace(",", " , ").replace("\n", ",\n \n") + ",,,,\n",
    "titles": "Lluvia; mensual, 1990\n\n" + TEXT,
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped({"a/b.csv": TEXT, "__MACOSX/._b.csv": "\1\2\3"}),
    "nested": zipped({"a.zip": zipped({"b.csv.gz": gzip.compress(TEXT.encode())})}),
    "xlsx": workbook({"Hoja1": [row.split(",") for row in TEXT.split()]}),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.filterwarnings("error")
def test_however_it_was_saved(months, form):
    assert months(SAVED[form]) == MONTHS


def test_a_sheet_per_station(months):
    def sheet(*values, heading="rain"):
        return [["Title"], [], ["date", heading], *zip(TIME.date, values, strict=True)]

    book = workbook({"A": sheet(1.234, "0,5"), "B": sheet(30, 4), "Tmax": sheet(9, 9, heading="A")})
    with pytest.warns(LmapWarning, match="Skipped.*sheet Tmax"):
        found = months(book, "book.xlsx")
    assert found == BOTH | {("A", 1990, 1): 1.234, ("A", 1990, 2): 0.5}


def test_the_only_series_of_a_workbook_takes_the_name_of_the_file(months):
    book = workbook({"Notes": [["Some words"]], "Rainfall": [["date", "rain"], ["1990-01", 5]]})
    assert months(book, "A.xlsx") == {("A", 1990, 1): 5}


def test_formulas_without_results_are_reported(months):
    rows = [["date", "rain"], [datetime.date(1990, 1, 1), 5], [datetime.date(1990, 2, 1), "=1+1"]]
    with pytest.warns(LmapWarning, match="formulas with no saved result"):
        assert months(workbook({"Sheet1": rows}), "A.xlsx") == {("A", 1990, 1): 5}


def test_a_folder_says_what_it_skipped(save, known, tmp_path, caplog):
    save("date,rain\n1990-01,1.5\n1990-02,0", "A.csv")
    save(
        "Station: B\nLatitude: -33,5\nLongitude: 70 30 W\ndate,rain\n1990-01,30\n1990-02,4",
        "s/x.csv",
    )
    save("Some words.", "README.txt")
    save("wann,regen\nx,y", "odd.csv")
    save("{}", "atlas/run.json")
    save("date,rain\n1990-01,7", "atlas/tables/spi.csv")
    with (
        caplog.at_level(logging.DEBUG, "lmap"),
        pytest.warns(LmapWarning, match=r"Skipped.*odd\.csv"),
    ):
        assert known(tmp_path) == BOTH
    assert "README.txt" in caplog.text
    station = lmap.read_records(tmp_path).sel(station="B")
    assert (station["lon"], station["lat"]) == (-70.5, -33.5)
    save("date,rain\n1990-01,wet", "C.csv")
    with pytest.raises(LmapError, match=r"C\.csv, line 2"):
        known(tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAVED["gzip"][:-12], "cannot be unpacked"),
        (SAVED["zip"][:-30], "cannot be unpacked"),
        (zipped({"xl/workbook.xml": "<"}), "damaged workbook"),
        (zipped({"a.pdf": ""}), "No records were found"),
        (zipped({"2001-01.tif": ""}), "It holds rasters"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as xlsx or CSV"),
        (bytes(range(256)), "is not text"),
        (b"<html><table>", "web page"),
        (b"\x89HDF" + bytes(99), r"rain\.csv is damaged"),
    ],
    ids=range(9),
)
def test_files_that_cannot_be_read(months, content, message):
    with pytest.raises(LmapError, match=message):
        months(content)


@pytest.mark.parametrize(
    ("module", "limit", "most", "content", "message"),
    [
        (files, "MOST_FILE_BYTES", 500, TEXT * 20, "holds more than"),
        (files, "MOST_FILE_BYTES", 500, gzip.compress(TEXT.encode() * 20), "unpacks to more"),
        (
            files,
            "MOST_FILE_BYTES",
            500,
            gzip.compress(TEXT.encode() * 20) + SAVED["gzip"],
            "unpacks",
        ),
        (files, "MOST_FILE_BYTES", 500, zipped({"a": TEXT * 20}), "holds a file of more"),
        (files, "MOST_UNPACKED_BYTES", 99, zipped({"a": TEXT, "b": TEXT}), "unpacks to more"),
        (readings, "MOST_STATIONS", 1, "date,A,B\n1990-01,1,2", "2 stations"),
        (read, "MOST_STATION_MONTHS", 11, TEXT, "station-months"),
    ],
    ids=range(7),
)
def test_limits(months, monkeypatch, module, limit, most, content, message):
    assert months(content)
    monkeypatch.setattr(module, limit, most)
    with pytest.raises(LmapError, match=message):
        months(content)


LONG = WIDE.rename_axis(index="date", columns="station").stack().rename("rain")
ARRAY = xr.DataArray(WIDE.values, {"time": TIME, "gauge": ["A", "B"]}, attrs={"units": "mm"})


@pytest.mark.parametrize(
    "source",
    [
        WIDE,
        WIDE.to_period("M"),
        WIDE.tz_localize("America/Santiago"),
        WIDE.astype("float32"),
        WIDE.T,
        [WIDE["A"], WIDE["B"]],
        LONG,
        LONG.reset_index().convert_dtypes(),
        gpd.GeoDataFrame(
            LONG.reset_index(), geometry=gpd.points_from_xy([1] * 4, [2] * 4), crs=4326
        ),
        ARRAY,
        ARRAY.T.to_dataset(name="pr"),
        [ARRAY.sel(gauge="A").rename(gauge="station"), ARRAY.sel(gauge=["B"])],
    ],
    ids=range(12),
)
def test_objects_in_memory(known, source):
    assert known(source) == BOTH


def cf_stations():
    return {
        "code": ("n", np.array([b"A", b"B"]), {"cf_role": "timeseries_id"}),
        "a": ("n", [-70.0, -71.0], {"standard_name": "longitude"}),
        "b": ("n", [-33.0, -34.0], {"standard_name": "latitude"}),
    }


@pytest.mark.parametrize(
    "form", ["orthogonal", "incomplete", "bounded", "contiguous", "indexed", "flux"]
)
def test_cf_station_series(tmp_path, known, form):
    since, mm = {"units": "days since 1990-01-01"}, {"units": "kg m-2"}
    data = {"time": ("time", [15, 45], since), "pr": (("n", "time"), WIDE.values.T, mm)}
    if form == "bounded":
        data["time"] = ("time", [31, 59], since | {"bounds": "ends"})
        data["ends"] = (("time", "two"), [[0, 31], [31, 59]])
    elif form == "incomplete":
        data["t"] = (("n", "obs"), [[0, 31, np.nan], [np.nan, 0, 31]], since)
        data["pr"] = (("n", "obs"), [[1.5, 0, np.nan], [np.nan, 30, 4]], mm)
        del data["time"]
    elif form == "flux":
        rate = WIDE.values.T / [31, 28] / 86400
        data["pr"] = (("n", "time"), rate, {"units": "kg m-2 s-1"})
    elif form == "contiguous":
        data = {"t": ("obs", [0, 31, 0, 31], since), "pr": ("obs", [1.5, 0, 30, 4], mm)}
        data["size"] = ("n", [2, 2], {"sample_dimension": "obs"})
    elif form == "indexed":
        data = {"t": ("obs", [0, 0, 31, 31], since), "pr": ("obs", [1.5, 30, 0, 4], mm)}
        data["which"] = ("obs", [0, 1, 0, 1], {"instance_dimension": "n"})
    xr.Dataset(data | cf_stations()).to_netcdf(tmp_path / "series.nc")
    assert known(tmp_path / "series.nc") == BOTH
    assert lmap.read_records(tmp_path / "series.nc")["lat"].values.tolist() == [-33, -34]


def test_series_that_are_refused(known):
    two = xr.Dataset({"rain_raw": ARRAY * 2, "rain_checked": ARRAY})
    with pytest.raises(LmapError, match="--variable"):
        known(two)
    assert known(two, variable="rain_checked") == BOTH
    with pytest.raises(LmapError, match="not a unit of rain"):
        known(ARRAY.assign_attrs(units="K"))
    with pytest.raises(LmapError, match="holds a grid"):
        known(ARRAY.rename(gauge="lon").expand_dims(lat=[1, 2]))


def test_output_reads_back_the_same(save, cli, tmp_path):
    monthly = "station,name,lon,lat,date,rain\n" + "".join(
        f'{station},"=a,""b""",-70.5,-33.25,1990-0{month},{value}\n'
        for station in ("=1+1", "-5", "007", "NA", "Total", "'q")
        for month, value in ((1, 1.234), (2, 850))
    )
    sources = [save(monthly), save("station,year,rain\n007,1990,900\nZ,1988,70", "annual.csv")]
    out = tmp_path / "new" / "monthly.csv"
    result = cli("records", *sources, "--out", out)
    assert "a row per date; rain in rain; in mm (assumed)" in result.output
    assert out.read_text().startswith("station,year,month,precipitation,")
    assert "\n'=1+1,1990,1,1.234," in out.read_text()
    records = lmap.read_records(sources)
    assert records.sizes["station"] == 7
    xr.testing.assert_identical(lmap.read_records(out), records)
    xr.testing.assert_identical(lmap.read_records(records), records)
    xr.testing.assert_identical(lmap.read_records(pd.read_csv(out, keep_default_na=False)), records)
    records.to_netcdf(tmp_path / "records.nc")
    xr.testing.assert_identical(lmap.read_records(tmp_path / "records.nc"), records)


def test_output_never_harms_a_file(save, cli, tmp_path, monkeypatch):
    source, out = save(TEXT, "in/rain.csv"), save("old", "out.csv")
    stations = save("station,lon,lat\nÑuble,1,2", "stations.csv")
    for arguments, message in [
        ((source, "--out", out), "--overwrite"),
        ((source, "--out", source, "--overwrite"), "one of the inputs"),
        ((source.parent, "--out", source, "--overwrite"), "one of the inputs"),
        ((source, "--stations", stations, "--out", stations, "--overwrite"), "one of the inputs"),
        ((source, "--out", tmp_path), "is a folder"),
        ((source, "--out", out / "x.csv"), "cannot be written"),
        ((source, "--out", out, "--overwrite", "--period", 1800, 1801), "--period misses"),
    ]:
        result = cli("records", *arguments)
        assert result.exit_code == 2
        assert message in result.output

    def full_disk(table, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("lmap.records.write.write_table", full_disk)
        assert cli("records", source, "--out", out, "--overwrite").exit_code == 2
    assert (out.read_text(), source.read_bytes()) == ("old", TEXT.encode())
    assert {path.name for path in tmp_path.iterdir()} == {"in", "out.csv", "stations.csv"}
    assert cli("records", source, "--out", out, "--overwrite").exit_code == 0
    assert out.read_bytes().decode().endswith("Ñuble,1990,2,4\n")


def test_an_atlas_from_annual_totals_equals_one_from_their_months(mean_file):
    monthly = synthetic.network()
    annual = monthly.groupby(["station", "lon", "lat", "year"])["precipitation"].sum()
    how = {"mean": mean_file, "regions": 2, "distribution": "gev", "method": "regression"}
    first, second = (lmap.atlas(source, **how) for source in (monthly, annual))
    xr.testing.assert_allclose(first.maps["deficit_T50"], second.maps["deficit_T50"])
    assert lmap.regions(annual).tables["stations"]["years"].eq(40).all()
