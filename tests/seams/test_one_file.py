"""One atlas.toml for every command."""

import pytest

from lmap import LmapError, LmapWarning
from lmap.settings.registry import COMMANDS
from lmap.settings.request import read_request

OF_AN_ATLAS = """\
records = ["records.csv"]
units = "inches"
mean = "mean.tif"
period = [1981, 2010]
distribution = "gev"
durations = [6, 12]
start_months = [4]
language = "es"
dpi = 300
out = "atlas"
"""
IN_SECTIONS = """\
records = ["records.csv"]
language = "es"
[atlas]
out = "atlas"
durations = [6]
[observed]
years = 1999
out = "years"
[spi]
durations = [3]
"""


@pytest.fixture
def ask(tmp_path):
    def request(command, text, encoding="utf-8", atlas=None, records=None, **options):
        (tmp_path / "atlas.toml").write_bytes(text.encode(encoding))
        settings = COMMANDS[command].settings
        return read_request(
            settings, options, tmp_path / "atlas.toml", atlas=atlas, records=records
        )

    return request


@pytest.mark.parametrize("command", [name for name, one in COMMANDS.items() if one.config])
def test_every_command_takes_the_file_of_an_atlas(ask, tmp_path, command):
    options = {"at": (0, 0)} if command == "query" else {"out": "other"}
    request = ask(command, OF_AN_ATLAS, **options)
    arguments = {argument.name for argument in COMMANDS[command].arguments}
    if "records" in arguments:
        assert request.records == [str(tmp_path / "records.csv")]
        assert request.settings.units == "inches"
    if "folder" in arguments:
        assert request.atlas == str(tmp_path / "atlas")
        assert getattr(request.settings, "mean", None) is None
        assert getattr(request.settings, "period", None) is None  # or it would hide later years
    assert getattr(request.settings, "language", "es") == "es"


def test_what_only_an_atlas_can_take_stays_with_it(ask):
    assert ask("spi", OF_AN_ATLAS).settings.distribution != "gev"
    assert ask("records", OF_AN_ATLAS).settings.out is None


def test_a_section_is_for_its_command_alone(ask, tmp_path):
    observed = ask("observed", IN_SECTIONS)
    assert observed.atlas == str(tmp_path / "atlas")
    assert (observed.settings.out, observed.settings.years) == (tmp_path / "years", (1999,))
    assert observed.settings.durations is None
    assert ask("atlas", IN_SECTIONS).settings.durations == (6,)
    spi = ask("spi", IN_SECTIONS).settings
    assert (spi.scales, spi.out, spi.language) == ((3,), None, "es")
    assert ask("spi", IN_SECTIONS, scales=9).settings.scales == (9,)


def test_a_file_written_for_one_command(ask, tmp_path):
    observed = ask("observed", 'atlas = "a"\nrecords = "r.csv"\nyears = 1999\nout = "o"\nreach = 9')
    assert observed.atlas == str(tmp_path / "a")
    assert (observed.settings.out, observed.settings.reach) == (tmp_path / "o", 9)
    mapped = ask("map", 'mean = "m.tif"\nl_cv = 0.2\nl_skew = "0.1"\nchange = "-20%"\nout = "o"')
    assert mapped.atlas is None
    assert (mapped.settings.mean, mapped.settings.change) == (str(tmp_path / "m.tif"), "-20%")


def test_declining_an_option_declines_those_that_need_it(ask, world_files):
    text = f"{OF_AN_ATLAS}zones = '{world_files.zones}'\nzone_field = 'name'"
    for command in ("atlas", "observed"):
        settings = ask(command, text, zones="none", no_report=True).settings
        assert (settings.zones, settings.zone_field, settings.dpi) == (None, None, 150)


def test_a_bad_value_is_found_in_its_own_section(ask):
    with pytest.raises(LmapError, match="line 10: durations cannot be 0"):
        ask("spi", IN_SECTIONS.replace("[3]", "[0]"))


def test_another_code_page_gets_a_warning(ask):
    with pytest.warns(LmapWarning, match="Save it as UTF-8"):
        ask("atlas", f'{OF_AN_ATLAS}title = "Атлас засух"', "cp1251")
