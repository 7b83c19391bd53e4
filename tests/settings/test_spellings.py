"""One word for one thing, with the older ones still working; and options that did nothing."""

import pytest
from synthetic_cube import rain_cube

import lmap
import synthetic
from lmap.cli.commands import command_named
from lmap.settings.events import EventsSettings
from lmap.settings.indices import SpiSettings


@pytest.mark.parametrize(
    ("command", "settings", "old", "value"),
    [("spi", SpiSettings, "scales", (6,)), ("events", EventsSettings, "scale", 6)],
)
def test_durations_and_its_old_spelling(command, settings, old, value, cli):
    for name in ("durations", old):
        assert getattr(settings.parse({name: 6}), old) == value
        words = ["records.csv", "--out", "x", f"--{name}", "6"]
        assert command_named(command).make_context(command, words).params[old] == "6"
    assert f"--durations, --{old}" in cli(command, "--help").output
    with pytest.raises(lmap.LmapError, match="are one option"):
        settings.parse({"durations": 6, old: 3})


def test_a_level_without_bands(mean_file):
    given = {"mean": mean_file, "l_cv": 0.2, "l_skew": 0.1, "distribution": "gev"}
    assert "--confidence had no effect" in " ".join(
        lmap.map_layers(**given, confidence=80).warnings
    )
    assert "no effect" not in " ".join(lmap.map_layers(**given).warnings)


def test_map_options_with_too_few_stations(mean_file):
    result = lmap.events(synthetic.network(stations=2), mean=mean_file, bootstrap=199)
    assert "--mean had no effect: maps need 10 stations" in " ".join(result.warnings)


@pytest.mark.parametrize("function", [lmap.atlas, lmap.spi])
def test_the_unit_of_a_mean_that_a_cube_lacks(function):
    result = function(rain_cube(), durations=12, mean_units="inches")
    assert "--mean-units had no effect" in " ".join(result.warnings)
