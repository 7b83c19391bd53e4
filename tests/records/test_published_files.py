"""Real files, against readers written for each one with the standard library alone."""

import calendar
import csv
import gzip
import zipfile
from collections import defaultdict

import pytest

import lmap


def rows(data, separator=","):
    return list(csv.reader(data.decode("latin-1").splitlines(), delimiter=separator))


def whole_months(days):
    """From (station, year, month, value) of the days that are known."""
    found = defaultdict(list)
    for station, year, month, value in days:
        found[station, int(year), int(month)].append(float(value))
    return {k: sum(v) for k, v in found.items() if len(v) == calendar.monthrange(*k[1:])[1]}


def cr2(path):
    with zipfile.ZipFile(path) as archive:
        table = rows(archive.read("cr2_prAmon_2019/cr2_prAmon_2019.txt"))
    return {
        (station, int(row[0][:4]), int(row[0][5:])): float(cell)
        for row in table[15:]
        for station, cell in zip(table[0][1:], row[1:], strict=True)
        if cell[0] != "-"
    }


def cazalac(path):
    return {
        (row[0], int(row[1]), month): float(cell)
        for row in rows((path / "BaseDatosRegistros.csv").read_bytes())[1:]
        for month, cell in enumerate(row[2:], 1)
        if cell != "NA"
    }


def aemet(path):
    return {
        (row[0], int(row[4]), int(row[5])): float(row[16].replace("Ip", "0").replace(",", "."))
        for file in path.glob("*.gz")
        for row in rows(gzip.decompress(file.read_bytes()), ";")[1:]
        if row[16]
    }


def hidroweb(path):
    best = {}
    for file in path.iterdir():
        with zipfile.ZipFile(file) as archive:
            table = rows(archive.read(f"{file.stem}.csv"), ";")[13:]
        best |= {(row[0], row[2]): row[13:44] for row in sorted(table, key=lambda row: row[1])}
    return whole_months(
        (station, date[6:], date[3:5], cell.replace(",", "."))
        for (station, date), cells in best.items()
        for cell in filter(None, cells)
    )


def rclimdex(path):
    return whole_months(
        (file.stem, row[0], row[1], row[3])
        for file in path.iterdir()
        for row in map(str.split, file.read_text().splitlines())
        if row[3] != "-99.9"
    )


def bom(path):
    """No total in this file crosses a month's end, so each stands for days of its own month."""
    table = [row for row in rows(path.read_bytes())[1:] if row[5]]
    assert all(int(row[6] or 1) <= int(row[4]) for row in table)
    return whole_months(
        (*row[1:4], value) for row in table for value in [row[5], *[0] * (int(row[6] or 1) - 1)]
    )


def ghcn(path):
    return whole_months(
        (line[:11], line[11:15], line[15:17], int(line[at : at + 5]) / 10)
        for line in path.read_text().splitlines()
        for at in range(21, 269, 8)
        if line[17:21] == "PRCP" and line[at : at + 5] != "-9999" and line[at + 6] == " "
    )


def campinas(path):
    table = rows(path.read_bytes())[1:]
    return whole_months((path.stem, date[-4:], date.split("/")[0], cell) for date, cell in table)


def oxford(path):
    return {(path.stem, int(d[:4]), int(d[5:])): float(v) for d, v in rows(path.read_bytes())[1:]}


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("chile/cr2_prAmon_2019.zip", cr2),
        ("cazalac-layout", cazalac),
        ("gauge-formats/aemet", aemet),
        ("gauge-formats/hidroweb", hidroweb),
        ("gauge-formats/rclimdex", rclimdex),
        ("gauge-formats/bom_daily.csv", bom),
        ("gauge-formats/USW00003870.dly", ghcn),
        ("gauge-formats/campinas_daily_1991_2022.csv", campinas),
        ("gauge-formats/oxford_monthly_1827_2020.csv", oxford),
    ],
)
def test_every_month_agrees(real_data, known, name, reader):
    found, expected = known(real_data / name), reader(real_data / name)
    assert not found.keys() ^ expected.keys()
    assert max(abs(found[key] - value) for key, value in expected.items()) < 1e-6


def test_places_and_rejected_values(real_data):
    chile = lmap.read_records(real_data / "chile/cr2_prAmon_2019.zip")
    assert (chile["rejected"].count(), chile["rejected"].min()) == (11, -431342)
    assert chile["name"].sel(station="1000005") == "Visviri"
    madrid = lmap.read_records(real_data / "gauge-formats/aemet").sel(station="3195")
    assert madrid["lon"].item() == pytest.approx(-(3 + 40 / 60 + 41 / 3600))
