"""All that each release offered still works. More may be added, and nothing taken away.

The lists in released/ were taken from each release's code and output. Never write them again.
"""

import inspect
import json
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import pytest
import released_runs
from click.testing import CliRunner

import lmap
import synthetic
from lmap.cli import main
from lmap.settings.base import Settings, spellings

RELEASED = Path(__file__).with_name("released")
FOLDERS = {"0.1.0": RELEASED, "0.2.0": RELEASED / "0.2.0"}
INTERFACES = {v: json.loads((at / "interface.json").read_bytes()) for v, at in FOLDERS.items()}
OUTPUTS = {v: json.loads((at / "outputs.json").read_bytes()) for v, at in FOLDERS.items()}
# Values for the options that have no default and no list of choices.
SAMPLES = {
    "at": "11 42", "bbox": "10 40 13 44", "calibration": "1981 2010", "columns": "station=id",
    "dates": "1998-08,last", "period": "1981 2010", "variogram_parameters": "l_cv=1,300,0",
    "fractions": "70", "return_periods": "10", "max_return_period": "100", "confidence": "80",
    "through": "2019-06", "baseline": "1991 2010", "future": "2051 2070", "logo": "logo.png",
    "breaks": "deficit=20,40", "zones": ".",
}  # fmt: skip
# Options that are refused without these others.
PROJECTION = "--projection 2 --baseline 1991 2010 --future 2051 2070"
NEEDS = {"zone_field": "--zones .", "variogram_parameters": "--variogram spherical"}
NEEDS |= dict.fromkeys(["projection", "baseline", "future", "change_l_cv"], PROJECTION)
NEEDS |= {"projection_units": PROJECTION, "scenario": "--change -20"}
ARGUMENTS = {"demo": "", "map": "", "plugin": "qgis", "observed": "a r.csv", "basins": "a r.csv"}
# Flags that are not settings. They are run below, and in tests/cli.
OF_THE_TERMINAL = ("config", "json", "json_lines")
NEW_DEFAULTS = ("classes",)  # it changes legends and no number, and its old value is still taken
IF_NEEDED = ("geography/doubtful.geojson",)  # written only if a map that is drawn has such cells
QUESTIONS = {"at": "", "points": "", "zones": "", "zone_field": "", "stations_crs": "--points 2"}


def public(name):
    module, _, last = name.rpartition(".")
    return getattr(import_module(module), last)


def each(part):
    """The (release, name) of everything in that part of the interfaces."""
    return [(release, name) for release, listed in INTERFACES.items() for name in listed[part]]


@pytest.mark.parametrize(("release", "module"), each("names"))
def test_names(release, module):
    for name in INTERFACES[release]["names"][module]:
        assert public(f"{module}.{name}")
        assert name in import_module(module).__all__ or name == "__version__"


def test_attributes():
    network = synthetic.network(stations=12, years=20)
    atlas = lmap.atlas(network, method="regression", resolution=0.5, simulations=100)
    ratios = [atlas.stations[name] for name in ("years", "l_cv", "l_skew", "l_kurt")]
    values = {
        "atlas": atlas,
        "spi": lmap.spi(network, scales=12, dates="last", no_diagnostics=True),
        "Distribution": lmap.lmoments.fit("gev", [1, 0.2, 0.1]),
        "RegionalTests": lmap.lmoments.regional_tests(*ratios),
    }
    for kind, names in INTERFACES["0.1.0"]["attributes"].items():
        lacking = {name for name in names if not hasattr(values[kind], name)}
        assert lacking <= ({"stations", "regions"} if kind == "spi" else set())


@pytest.mark.parametrize(("release", "name"), each("functions"))
def test_arguments_keep_their_names_places_and_defaults(release, name):
    now = inspect.signature(public(name)).parameters
    then = INTERFACES[release]["functions"][name]
    places = [key for key, one in then.items() if one["positional"]]
    assert [n for n, p in now.items() if p.kind is p.POSITIONAL_OR_KEYWORD][: len(places)] == places
    defaults = {n: p.default for n, p in now.items() if p.default is not p.empty}
    for key, one in then.items():
        assert key in now
        if "default" in one and key not in NEW_DEFAULTS:
            assert json.loads(json.dumps(defaults[key])) == one["default"], key
    assert set(now) - set(then) <= set(defaults)


class Accepted(Exception):
    """The options passed their checks; the run itself is not wanted."""


def _values(interface, command, name, count):
    described = interface["commands"][command]
    default = interface["functions"][f"lmap.{described['function']}"][name]["default"]
    if not count:
        return [[]]
    if name in described["choices"]:
        return [[choice] for choice in described["choices"][name]]
    if default is None:
        return [SAMPLES.get(name, "2").split()]
    return [[",".join(map(str, default)) if isinstance(default, list) else str(default)]]


@pytest.mark.parametrize(
    ("release", "command"), [one for one in each("commands") if one[1] != "init"]
)
def test_each_flag_and_choice_reaches_the_settings(release, command, monkeypatch, tmp_path):
    interface = INTERFACES[release]
    described = interface["commands"][command]
    monkeypatch.chdir(tmp_path)
    Path("logo.png").touch()
    parse = Settings.parse.__func__

    def stop(cls, options):
        raise Accepted(parse(cls, options))

    monkeypatch.setattr(Settings, "parse", classmethod(stop))
    start = [command, *ARGUMENTS.get(command, "records.csv").split()]
    for required in {"--out"} | set(described["required"]):
        start += [required, "."] * required.startswith("--")
    for flag, count in described["flags"].items():
        name = flag[2:].replace("-", "_")
        if name in OF_THE_TERMINAL:
            continue
        others = NEEDS.get(name, "").split()
        others += QUESTIONS.get(name, "--at 11 42").split() if command == "query" else []
        for values in _values(interface, command, name, count):
            done = CliRunner().invoke(main, [*start, *others, flag, *values])
            assert isinstance(done.exception, Accepted), f"{flag} {values}: {done.output}"
            given = done.exception.args[0].model_fields_set
            assert name in {key for field in given for key in spellings(field)}


def test_init_and_config(cli, tmp_path):
    for extra in ([], ["--overwrite"]):
        assert cli("init", tmp_path / "a.toml", *extra).exit_code == 0
    (tmp_path / "a.toml").write_text('records = ["nowhere.csv"]\nout = "o"')
    assert "nowhere.csv" in cli("atlas", "--config", tmp_path / "a.toml").stderr
    assert lmap.__version__ in cli("--version").stdout


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Gives the folder of a run, which is made once."""
    root = tmp_path_factory.mktemp("released")
    released_runs.write_inputs(root / "inputs")

    def folder(name):
        if "../atlas" in released_runs.RUNS[name]:
            folder("atlas")
        if not (root / name).exists():
            with chdir(root / "inputs"):
                done = CliRunner().invoke(main, released_runs.arguments(name))
            assert done.exit_code == 0, done.output or done.exception
        return root / name

    return folder


@pytest.mark.parametrize("name", released_runs.RUNS)
def test_outputs_keep_their_names_and_columns(run, name):
    now = released_runs.outputs(run(name))
    for then in (runs[name] for runs in OUTPUTS.values() if name in runs):
        then = {file: columns for file, columns in then.items() if file not in IF_NEEDED}
        assert not set(then) - set(now)
        lost = {file: set(columns) - set(now[file]) for file, columns in then.items()}
        assert not {file: columns for file, columns in lost.items() if columns}


def test_answers_as_json_keep_their_keys(run, cli):
    found = json.loads(
        cli("query", run("atlas"), "--at", 11.5, 42, "--total", 200, "--json").stdout
    )
    for interface in INTERFACES.values():
        assert set(interface["query_json"]["top"]) <= set(found)
        assert set(interface["query_json"]["answer"]) <= set(found["answers"][0])
