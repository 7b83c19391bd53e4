"""Every command, declared once for the terminal and the GIS plugins.

A new one needs an entry here, its settings, and its function in `lmap`. Nothing heavy is
imported, so that `lmap --help` is quick.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lmap.settings.base import Settings


@dataclass(frozen=True)
class Argument:
    """A value given by its place, and passed to the function in the same order."""

    name: str
    metavar: str
    label: str
    help: str
    many: bool = False
    default: str | None = None
    optional: bool = False


@dataclass(frozen=True)
class Command:
    """`settings_class` is named as module.Class within this package.

    A command with a `title` is also a tool in QGIS and ArcGIS. `stages` is about how many steps
    with a progress bar it goes through. A `config` file may give its arguments and options.
    """

    summary: str
    function: str
    settings_class: str
    arguments: tuple[Argument, ...] = ()
    required: tuple[str, ...] = ()
    defaults: Mapping[str, str] = field(default_factory=dict)
    examples: tuple[str, ...] = ()
    title: str = ""
    stages: int = 4
    config: bool = True

    @property
    def settings(self) -> "type[Settings]":
        module, name = self.settings_class.split(".")
        found: type[Settings] = getattr(import_module(f"lmap.settings.{module}"), name)
        return found

    def has_settings(self, kind: type) -> bool:
        return self.settings_class.endswith(f".{kind.__name__}")


RECORDS = Argument(
    "records",
    "RECORDS...",
    "Precipitation records",
    "Files or folders of rain-gauge records, as they were downloaded.",
    many=True,
)
ATLAS = Argument("folder", "DIR", "Atlas folder", "The folder that lmap atlas or lmap map wrote.")
CONFIG_HELP = "An atlas.toml, which other options override."

COMMANDS = {
    "demo": Command(
        "Build the bundled example, end to end.",
        "demo",
        "commands.DemoSettings",
        defaults={"out": "demo-atlas"},
        examples=("", "--language es --out ejemplo"),
        title="Example atlas of the United States",
        stages=6,
    ),
    "atlas": Command(
        "Build a drought atlas from gauges or gridded records, into --out.",
        "atlas",
        "commands.AtlasSettings",
        (RECORDS,),
        required=("out",),
        examples=(
            "records.csv --stations stations.csv --out atlas",
            "records.zip --mean mean.tif --boundary basin.gpkg --out atlas",
            "records.csv --durations 6 --start-months 4 --out winter",
            "--config atlas.toml",
        ),
        title="Drought atlas",
        stages=6,
    ),
    "map": Command(
        "Map an atlas again, or a saved model, a table of regions or ratios.",
        "map_layers",
        "commands.MapSettings",
        (replace(ATLAS, optional=True),),
        required=("out",),
        examples=(
            "atlas --change -20 --out drier",
            "atlas --mean finer.tif --out finer",
            "--l-cv 0.2 --l-skew 0.1 --mean mean.tif --out maps",
        ),
        title="Maps from a model",
    ),
    "records": Command(
        "Show what lmap understood of station files, as one monthly table.",
        "read_records",
        "records.RecordsSettings",
        (RECORDS,),
        examples=("downloads/ --out monthly.csv", "old.xlsx --units inches --out monthly.csv"),
        title="Read records",
    ),
    "screen": Command(
        "Check records for errors, breaks and trends.",
        "screen",
        "screening.ScreenSettings",
        (RECORDS,),
        required=("out",),
        examples=("records.csv --out checks", "records.csv --drop-suspect --infill --out mended"),
        title="Screen records",
    ),
    "regions": Command(
        "Form and test regions; give growth curves and station quantiles.",
        "regions",
        "commands.RegionsSettings",
        (RECORDS,),
        required=("out",),
        examples=("records.csv --out regions", "records.csv --regions mine.csv --out regions"),
        title="Form and test regions",
    ),
    "spi": Command(
        "Compute the Standardized Precipitation Index.",
        "spi",
        "indices.SpiSettings",
        (RECORDS,),
        required=("out",),
        examples=("records.csv --durations 3,12 --dates last --out spi", "rain.nc --out spi"),
        title="Standardized Precipitation Index",
    ),
    "spei": Command(
        "Compute SPEI, the index of rain minus potential evapotranspiration.",
        "spei",
        "indices.SpeiSettings",
        (RECORDS,),
        required=("out",),
        examples=(
            "records.csv --temperature temperature.csv --dates last --out spei",
            "rain.nc tmax.nc tmin.nc --out spei",
            "rain.nc --pet pet.nc --out spei",
        ),
        title="Standardized Precipitation Evapotranspiration Index",
    ),
    "events": Command(
        "Find droughts as events: how long, how deep, how often.",
        "events",
        "events.EventsSettings",
        (RECORDS,),
        required=("out",),
        examples=("records.csv --out events", "records.csv --durations 6 --no-maps --out events"),
        title="Drought events",
        stages=6,
    ),
    "query": Command(
        "Ask a finished atlas about a place.",
        "query",
        "query.QuerySettings",
        (ATLAS,),
        examples=("atlas --at -70.65 -33.45 --total 82", "atlas --points towns.csv --out out.csv"),
        title="Ask an atlas about places",
    ),
    "observed": Command(
        "Map how dry and how rare a year was, or what a year under way needs.",
        "observed",
        "observed.ObservedSettings",
        (ATLAS, RECORDS),
        required=("out",),
        examples=(
            "atlas records.csv --years 1997,2019 --out years",
            "atlas records.csv --years all --out history",
            "atlas rain.nc --through 2019-06 --out outlook",
        ),
        title="Observed years against an atlas",
    ),
    "bulletin": Command(
        "Say how things stand this month, in a few pages.",
        "bulletin",
        "bulletin.BulletinSettings",
        (ATLAS, RECORDS),
        required=("out",),
        examples=(
            "atlas archive.csv new-months/ --out bulletins",
            "atlas records.csv --month 2012-04 --zones provinces --out bulletins",
            "atlas records.csv --background chirps.nc --population people.tif --out bulletins",
        ),
        title="Monthly drought bulletin",
        stages=7,
    ),
    "basins": Command(
        "Give the droughts of each basin as a whole, from an atlas and records.",
        "basins",
        "basins.BasinsSettings",
        (ATLAS, RECORDS),
        required=("out",),
        examples=("atlas records.csv --zones basins.gpkg --out basins",),
        title="Droughts of whole basins",
    ),
    "init": Command(
        "Write a commented atlas.toml.",
        "init",
        "run.InitSettings",
        (Argument("path", "[PATH]", "File", "The file, or its folder.", default="atlas.toml"),),
        examples=("", "chile.toml"),
        config=False,
    ),
    "plugin": Command(
        "Write a QGIS plugin or an ArcGIS Pro toolbox that runs this lmap.",
        "plugin",
        "run.PluginSettings",
        (Argument("gis", "qgis|arcgis", "GIS", "The program that it is for."),),
        examples=("qgis --out lmap.zip", "arcgis --out lmap.pyt"),
        config=False,
    ),
}
