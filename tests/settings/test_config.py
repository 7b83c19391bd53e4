import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

import lmap
from lmap import LmapError
from lmap.settings.commands import AtlasSettings
from lmap.settings.config import ConfigFile
from lmap.settings.request import read_request


def read(folder, text, encoding="utf-8", **given):
    path = folder / "atlas.toml"
    path.write_bytes(text.encode(encoding))
    records = given.pop("records", None)
    request = read_request(AtlasSettings, given, path, records=records)
    settings = request.settings
    return request.records, {name: getattr(settings, name) for name in settings.model_fields_set}


def test_the_template_has_every_option_at_its_default(tmp_path):
    text = lmap.init(tmp_path).read_text()
    entries = tomllib.loads(re.sub(r"(?m)^#(?=\w)", "", text))
    fields = AtlasSettings.model_fields
    assert set(entries) == {"format_version", "records", *fields}
    defaults = {name: entries[name] for name in fields if fields[name].default is not None}
    assert AtlasSettings.parse(defaults).plain() == AtlasSettings.parse({}).plain()


def test_init_replaces_nothing_unless_told_to(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("atlas.toml").write_text("mine")
    refused = cli("init")
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr
    assert Path("atlas.toml").read_text() == "mine"
    assert cli("init", "--overwrite").exit_code == 0
    assert "line 7: no records are named" in cli("atlas", "--config", "atlas.toml").stderr


def test_a_file_runs_from_anywhere_and_options_win(tmp_path, cli, records_file, mean_file):
    shutil.copy(records_file, tmp_path)
    shutil.copy(mean_file, tmp_path)
    config = lmap.init(tmp_path)
    own = "mean = 'mean.tif'\nregions = 2\nreturn-periods = [7]\nseed = 3\nquiet = true\n"
    config.write_text(config.read_text().replace("records = []", 'records = "records.csv"') + own)
    done = cli("atlas", "--config", config, "--seed", 4, "--no-report", "--method", "regression")
    assert (done.exit_code, done.stdout) == (0, "")
    assert (tmp_path / "atlas/maps/deficit_T7.tif").exists()
    assert json.loads((tmp_path / "atlas/run.json").read_bytes())["seed"] == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path", [r'"año\records\new.csv"', r'"año\\records\\new.csv"', r"'año\records\new.csv'"]
)
def test_a_file_written_on_windows(tmp_path, encoding, path):
    text = f'# it\'s "mine"\r\nrecords = [\r\n  {path},\r\n]\r\nstations = {path}\r\n'
    records, options = read(tmp_path, text, encoding)
    assert Path(records[0]) == Path(options["stations"]) == tmp_path / "año/records/new.csv"


def test_what_is_not_a_relative_path_is_left_alone(tmp_path):
    text = 'records = "a"\nmean = "NETCDF:x.nc:p"\nregions = "8"\ndem = "C:\\temp\\dem.tif"\n'
    _, options = read(tmp_path, text + f"boundary = {json.dumps(str(tmp_path / 'é.shp'))}")
    assert Path(options.pop("boundary")) == tmp_path / "é.shp"
    assert options == {"mean": "NETCDF:x.nc:p", "regions": 8, "dem": r"C:\temp\dem.tif"}


def test_what_is_given_overrides_and_is_not_moved(tmp_path):
    text = 'records = "a"\nmean = "a.tif"\nseed = 2\nregions = "own.csv"'
    records, options = read(tmp_path, text, records=["b"], mean="b.tif", seed=None)
    assert records == ["b"]
    assert options == {"mean": "b.tif", "seed": 2, "regions": str(tmp_path / "own.csv")}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("retrun_periods = [5]", "line 2: there is no option 'retrun_periods'. Did you mean 'ret"),
        ("MEAN = 'a'", "Did you mean 'mean'?"),
        ("min-years = 2", "line 2: min_years cannot be 2"),
        ("mean = 500", "line 2: mean cannot be 500: give a path"),
        ("format_version = 3", "newer lmap"),
        ("format_version = 'one'", "format_version cannot be"),
        ("[maps]\nseed = 1", "line 2: a section is named after a command"),
        ("min_years = 9\nmin-years = 8", "one option"),
        ("mean = a.tif", "is not valid TOML: Invalid value (at line 2"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, line, message):
    with pytest.raises(LmapError, match=re.escape(message)):
        read(tmp_path, f'records = "a.csv"\n{line}')


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "x"], "No records were given"),
        (["a.csv"], "Missing option '--out'"),
        (["--config", "nowhere.toml"], "lmap init writes one"),
        (["--config", "."], "cannot be read"),
    ],
)
def test_a_command_that_lacks_something(cli, arguments, message):
    done = cli("atlas", *arguments)
    assert done.exit_code == 2 and message in done.stderr


def test_one_letter_in_another_code_page_spoils_no_other(tmp_path):
    path = tmp_path / "atlas.toml"
    path.write_bytes('title = "Sequía en '.encode() + 'Ñuble"'.encode("cp1252"))
    assert ConfigFile(path).common()["title"] == "Sequía en Ñuble"
