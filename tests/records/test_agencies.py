"""Random records read back equal from each publisher's layout, however they were saved."""

import random
import zipfile

import pytest
from agency_files import PLACE, WRITERS, damaged, monthly, random_days, save

import lmap
from lmap import LmapError

RESAVED = {
    "as published": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": lambda text: text.encode("utf-16"),
    "lower case": lambda text: text.lower().encode("utf-8-sig"),
    "upper case": lambda text: text.upper().encode(),
    "tabs": lambda text: text.replace(";" if ";" in text else ",", "\t").encode(),
}
# Commas are inside these files' cells.
QUOTED = {("ghcn_access", "tabs"), ("met_office", "tabs"), ("met_office_areal", "tabs")}


def check(records, days, placed):
    assert records.sizes["station"] == 1
    found = records["precipitation"][0].to_series().dropna()
    assert found.to_dict() == pytest.approx(monthly(days).dropna().to_dict())
    assert {field: records[field].item() for field in placed} == {f: PLACE[f] for f in placed}


@pytest.mark.parametrize("layout", WRITERS)
def test_records_read_back(tmp_path, layout):
    write, placed = WRITERS[layout]
    for seed, (form, change) in enumerate(RESAVED.items()):
        if (layout, form) not in QUOTED:
            days = random_days([seed, *layout.encode()])
            check(lmap.read_records(save(write(days), tmp_path / form, change)), days, placed)


@pytest.mark.filterwarnings("error", "ignore:.*would be at sea")
@pytest.mark.parametrize("layout", ["dwd_precipitation", "climatol", "ecad"])
def test_an_archive_with_its_metadata_needs_no_warning(tmp_path, layout):
    (write, placed), days = WRITERS[layout], random_days(1)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, text in write(days).items():
            archive.writestr(name, text)
    check(lmap.read_records(tmp_path / "all.zip"), days, placed)


@pytest.mark.parametrize("layout", WRITERS)
def test_damaged_files_end_in_records_or_a_message(tmp_path, layout, rounds=8):
    rng, files = random.Random(layout), WRITERS[layout][0](random_days(2, years=1))
    files = {name: "\n".join(text.split("\n")[:80]) for name, text in files.items()}
    for number in range(rounds):
        name = rng.choice(sorted(files))
        folder = save(files | {name: damaged(files[name], rng)}, tmp_path / str(number))
        try:
            records = lmap.read_records(folder if number % 2 else folder / name)
        except LmapError as error:
            assert str(error).strip()
        else:
            assert not ((records["precipitation"] < 0) | (records["precipitation"] > 9300)).any()
