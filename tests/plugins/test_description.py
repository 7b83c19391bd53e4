"""What both plugins share: the dialogs' description, the runner and the packages."""

import ast
import configparser
import json
import re
import sys
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

import pytest

import lmap
from lmap.plugins.description import describe
from lmap.plugins.runner import Failure, Lmap, command_line, earlier_files, interpreter
from lmap.settings import registry, run
from lmap.settings.base import Choice, Group, Many, option


def tool(name):
    return next(one for one in describe()["tools"] if one["name"] == name)


def test_a_new_command_and_its_options_need_no_further_code(monkeypatch, cli):
    class NovelSettings(run.RunOptions):
        group = Group.GRID

        shift: Any = option(None, "PERCENT|RASTER", "Shifts.", path=True, main=(2, "Shift"))
        mend: Choice[Literal["auto", "yes"]] = option("auto", "auto|yes", "Mends.")
        span: float | Literal["all"] | None = option(None, "KM|all", "Spans.")
        years: Many[int] = option((1997, 2019), "LIST", "Years.", group=Group.DROUGHTS)

    arguments = (registry.ATLAS, registry.RECORDS)
    command = registry.Command("New.", "novel", "run.NovelSettings", arguments, title="Novel")
    called = []
    monkeypatch.setattr(run, "NovelSettings", NovelSettings, raising=False)
    monkeypatch.setitem(registry.COMMANDS, "novel", command)
    monkeypatch.setattr(lmap, "novel", lambda *a, **k: called.append((a, k)), raising=False)
    fields = {field["name"]: (field["kind"], field["group"]) for field in tool("novel")["fields"]}
    expected = {
        "folder": ("folder", ""),
        "records": ("records", ""),
        "shift": ("text", ""),
        "shift_raster": ("raster", ""),
        "mend": ("choice", "Grid and layers"),
        "span": ("text", "Grid and layers"),
        "years": ("text", "Droughts"),
    }
    assert expected.items() <= fields.items()
    values = {"folder": "a b", "records": ["-1.csv", "ñ; x"], "shift": "-20", "mend": "auto"}
    assert cli(*command_line(tool("novel"), values | {"span": "all"})).exit_code == 0
    ((places, keywords),) = called
    assert places == ("a b", ("-1.csv", "ñ; x"))
    given = {name: value for name, value in keywords.items() if value}
    assert given == {"shift": "-20", "span": "all", "mend": "auto"}


@pytest.mark.parametrize("one", describe()["tools"], ids=lambda one: one["name"])
def test_a_dialog_left_alone_leaves_all_to_lmap(one):
    initial = {field["name"]: field["initial"] for field in one["fields"]}
    assert command_line(one, initial) == [one["name"], "--overwrite", "--"]
    settings = registry.COMMANDS[one["name"]].settings
    assert set(settings.model_fields) - set(initial) <= {"quiet", "verbose"}


@pytest.mark.parametrize("typed", ["1981 2010", "1981-2010", " 1981, 2010", [1981, 2010]])
def test_a_span_of_years_however_it_is_typed(typed):
    assert command_line(tool("atlas"), {"period": typed})[1:4] == ["--period", "1981", "2010"]


def test_the_main_parameters_are_translated_and_keep_their_flags():
    description = describe()
    spanish = description["translations"]["es"]
    assert spanish["Boundary (--boundary), or a country"].endswith("(--boundary), o un país")
    assert spanish["Droughts at a place"] == "Sequías en un lugar"
    for each in description["tools"]:
        assert each["title"] in spanish
        for field in each["fields"]:
            assert field["group"] or field["help"] in spanish, field


def test_a_default_that_is_typed_overrides_what_an_atlas_hands_down():
    """Left empty, the option is the atlas's. So the dialog must not show lmap's default."""
    (confidence,) = [field for field in tool("map")["fields"] if field["name"] == "confidence"]
    assert confidence["initial"] is None and "or else 90" in confidence["help"]
    assert "--confidence=90" in command_line(tool("map"), {"folder": "a", "confidence": 90})
    assert "--confidence=90" not in command_line(tool("atlas"), {"confidence": 90})


def test_zero_is_a_value_and_slips_are_named():
    assert "--total=0" in command_line(tool("query"), {"total": 0})
    assert command_line(tool("query"), {"at": "-70.6 -33.4"})[2:4] == ["-70.6", "-33.4"]
    with pytest.raises(Failure, match="takes 2 numbers"):
        command_line(tool("atlas"), {"period": "1981"})
    with pytest.raises(Failure, match="two ways"):
        command_line(tool("map"), {"l_cv": "0.2", "l_cv_raster": "a.tif"})


@pytest.mark.parametrize("layout", ["bin/python bin/lmap", "python.exe Scripts/lmap.exe"])
def test_the_setting_may_name_the_environment_or_its_programs(tmp_path, layout):
    python, script = (tmp_path / name for name in layout.split())
    for path in (python, script):
        path.parent.mkdir(exist_ok=True)
        path.touch()
    for setting in (tmp_path, python, f'"{script}" '):
        assert interpreter(str(setting)).samefile(python)


def test_the_files_of_a_month_are_let_go_of_and_those_of_another_atlas_are_not(tmp_path):
    for name in ("2012-03", "another atlas"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "run.json").write_text('{"files": {"maps/spi.tif": ""}}')
    assert earlier_files(tmp_path) == {tmp_path / "2012-03/maps/spi.tif"}


def failure(description):
    with pytest.raises(Failure) as caught, closing(Lmap(description, "", "mend it")) as child:
        child.run(["--help"], print)
    return str(caught.value)


def test_another_version_or_a_broken_installation_is_named(tmp_path):
    message = failure(describe() | {"version": "0.0.1"})
    assert "is for lmap 0.0.1" in message and f"has lmap {lmap.__version__}" in message
    (tmp_path / "lmap.py").write_text("import what_is_not_there")
    broken = {"python": sys.executable, "path": str(tmp_path), "launcher": ""}
    message = failure(describe() | {"installation": broken})
    assert "what_is_not_there" in message and message.endswith("or mend it.")


def test_the_zip_meets_the_rules_of_the_plugin_repository(cli, tmp_path):
    assert cli("plugin", "qgis", "--out", tmp_path / "lmap.zip").exit_code == 0
    with zipfile.ZipFile(tmp_path / "lmap.zip") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"lmap_qgis"}
        files = {n.partition("/")[2]: archive.read(n).decode() for n in archive.namelist()}
    assert not [name for name in files if "pyc" in name]
    parser = configparser.ConfigParser()
    parser.read_string(files["metadata.txt"])
    about = parser["general"]
    needed = "name description version qgisMinimumVersion author email about tracker repository"
    assert all(map(about.get, needed.split()))
    assert about["icon"] in files and "Permission is hereby granted" in files["LICENSE"]
    assert json.loads(files["description.json"])["installation"]["python"] == sys.executable
    for name in [name for name in files if name.endswith(".py")]:
        ast.parse(files[name], feature_version=(3, 9))
        imported = set(re.findall(r"^ *(?:from|import) (\w+)", files[name], re.MULTILINE))
        assert imported - set(sys.stdlib_module_names) <= {"qgis", "processing"}


def test_a_plugin_replaces_no_file_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert lmap.plugin("arcgis") == Path("lmap.pyt")
    for gis, out, text in (
        ("arcgis", None, "exists"),
        ("qgis", "a.pyt", "end in"),
        ("x", None, "x"),
    ):
        with pytest.raises(lmap.LmapError, match=text):
            lmap.plugin(gis, out=out)
    assert lmap.plugin("arcgis", overwrite=True).read_bytes().isascii()
