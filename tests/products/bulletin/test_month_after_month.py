"""A folder of bulletins, as a scheduler fills it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import world

import lmap
from lmap import LmapError
from lmap.products.bulletin.archive import Archive

pytestmark = pytest.mark.filterwarnings("ignore::lmap.LmapWarning")

QUICK = {"no_report": True, "workers": 1, "durations": [3]}
STORED = Path(__file__).parents[2] / "stored" / "bulletin_1"


def month_of(records):
    return records["year"].astype(str) + "-" + records["month"].astype(str).str.zfill(2)


def up_to(month):
    records = world.records()
    return records[month_of(records) <= month]


def only(month):
    records = world.records()
    return records[month_of(records) == month].copy()


@pytest.fixture(scope="module")
def july(world_atlas, tmp_path_factory):
    """As it was issued at the time, in a folder of its own."""
    out = tmp_path_factory.mktemp("issued")
    return lmap.bulletin(world_atlas.folder, up_to("2018-07"), out=out, **QUICK)


def test_a_month_replays_as_it_stood(july, world_atlas):
    later = world.records()
    later.loc[month_of(later) > "2018-07", "precipitation"] *= 0.3
    replayed = lmap.bulletin(world_atlas.folder, later, month="2018-07", **QUICK)
    assert july.summary["month"] == "2018-07"
    for name in ("status", "area_in_drought", "year", "gauges"):
        pd.testing.assert_frame_equal(replayed.tables[name], july.tables[name])


def test_a_few_late_gauges_change_little_and_are_named(july, world_atlas):
    records = up_to("2018-07")
    late = ["0004", "0019", "0034"]
    records = records[~(records["station"].isin(late) & (month_of(records) == "2018-07"))]
    result = lmap.bulletin(world_atlas.folder, records, **QUICK)
    gauges = result.tables["gauges"]
    assert gauges.loc[gauges["status"] == "late", "station"].tolist() == late
    assert result.summary["gauges"] == july.summary["gauges"] - 3
    whole, full = (one.tables["status"].iloc[0] for one in (result, july))
    assert whole["spi"] == pytest.approx(full["spi"], abs=0.05)
    assert whole["percent_area_moderate"] == pytest.approx(full["percent_area_moderate"], abs=3)


def test_next_year_keeps_the_calibration_and_the_other_months(july, world_atlas, tmp_path):
    out = shutil.copytree(july.folder.parent, tmp_path / "bulletins")
    before = {path: path.read_bytes() for path in (out / "2018-07").rglob("*.*")}
    for _ in range(2):
        result = lmap.bulletin(world_atlas.folder, up_to("2019-02"), out=out, **QUICK)
    assert result.summary["calibration"] == july.summary["calibration"] == (1981, 2017)
    assert before == {path: path.read_bytes() for path in before}
    page = (out / "index.html").read_text(encoding="utf-8")
    assert page.count("February 2019") == 1
    assert page.index("February 2019") < page.index("July 2018")


def test_new_files_correct_the_archive_and_the_run_says_so(july, world_atlas, tmp_path):
    out = shutil.copytree(july.folder.parent, tmp_path / "bulletins")
    corrected = only("2018-07").iloc[:1]
    earlier = corrected["precipitation"].item()
    corrected["precipitation"] += 12
    up_to("2018-07").to_csv(tmp_path / "archive.csv", index=False)
    pd.concat([corrected, only("2018-08")]).to_csv(tmp_path / "august.csv", index=False)
    files = [tmp_path / "archive.csv", tmp_path / "august.csv"]
    result = lmap.bulletin(world_atlas.folder, files, out=out, **QUICK)
    (row,) = result.tables["revisions"].itertuples()
    assert (row.station, row.month, row.earlier) == ("0001", "2018-07", earlier)
    assert row.precipitation == pytest.approx(earlier + 12)
    # Only that gauge's surroundings have moved in last month's map.
    moved = np.abs(result.maps["spi_03m_2018_07"] - july.maps["spi_03m_2018_07"])
    assert moved.max() > 0.02 > moved.median()


def test_too_few_gauges_have_a_status_of_their_own(cli, world_atlas, tmp_path):
    records = tmp_path / "records.csv"
    pd.concat([up_to("2018-07"), only("2018-08").iloc[:4]]).to_csv(records, index=False)
    command = ["bulletin", world_atlas.folder, records, "--out", tmp_path / "out", "--no-report"]

    refused = cli(*command, "--month", "2018-08", "--json-lines")
    assert refused.exit_code == 3
    last = json.loads(refused.stdout.splitlines()[-1])
    assert "Only 4 of the usual" in last["text"]
    assert not (tmp_path / "out").exists()

    lines = cli(*command, "--durations", "3", "--json-lines").stdout.splitlines()
    events = [json.loads(line) for line in lines]
    (told,) = (event for event in events if event["event"] == "bulletin")
    assert (told["month"], told["provisional"]) == ("2018-07", False)
    assert any("Only 4 of the usual" in event.get("text", "") for event in events)


def test_half_of_the_gauges_make_a_provisional_month(world_atlas):
    records = pd.concat([up_to("2018-07"), only("2018-08").iloc[::2]])
    result = lmap.bulletin(world_atlas.folder, records, **QUICK)
    assert (result.summary["month"], result.summary["provisional"]) == ("2018-08", True)


def test_the_list_replaces_no_page_of_another(world_atlas, world_files, tmp_path):
    (tmp_path / "index.html").write_text("ours")
    with pytest.raises(LmapError, match="lmap did not write"):
        lmap.bulletin(world_atlas.folder, world_files.records, out=tmp_path)
    with pytest.raises(LmapError, match="holds the output of another run"):
        lmap.bulletin(world_atlas.folder, world_files.records, out=world_atlas.folder)
    assert (tmp_path / "index.html").read_text() == "ours"


def test_a_stored_folder_of_bulletins_goes_on(world_atlas, tmp_path):
    out = shutil.copytree(STORED, tmp_path / "bulletins")
    (stored,) = Archive(out).issues()
    assert (stored.month, stored.calibration) == ("2018-07", (1985, 2014))
    result = lmap.bulletin(world_atlas.folder, up_to("2018-08"), out=out, **QUICK)
    assert result.summary["calibration"] == (1985, 2014)
    assert result.tables["revisions"].empty
    assert stored.headline in (out / "index.html").read_text(encoding="utf-8")


def test_a_gauge_whose_whole_year_is_contradicted_is_suspect(world_atlas):
    """Its last three months are sound, so this month's index does not show the fault."""
    records = up_to("2018-12")
    is_faulty = (records["station"] == "0001") & month_of(records).between("2018-01", "2018-09")
    records.loc[is_faulty, "precipitation"] *= 3
    gauges = lmap.bulletin(world_atlas.folder, records, **QUICK).tables["gauges"]
    assert gauges.query("status == 'suspect'")["station"].tolist() == ["0001"]
