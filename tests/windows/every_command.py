"""Run each command of the registry as a program, in a folder with accents and spaces.

python every_command.py FOLDER
"""

import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import shapely

import synthetic
from lmap.settings.base import flag
from lmap.settings.registry import COMMANDS

RECORDS = "precipitación 1.csv"
# By the name of an argument, or of an option. Each command is given those that it has.
ARGUMENTS = {"records": RECORDS, "folder": "atlas", "path": "año.toml", "gis": "qgis"}
OPTIONS = {
    "at": ["11.5", "42"],
    "years": ["last"],
    "dates": ["last"],
    "mean": ["média.tif"],
    "zones": ["cuencas ñ.gpkg"],
    "simulations": ["100"],
    "bootstrap": ["199"],
    "temperature": ["temperatura.csv"],
}


def write_inputs(folder):
    folder.mkdir(parents=True)
    network = synthetic.network(stations=20, years=60)
    network.to_csv(folder / RECORDS, index=False)
    warmth = 22 - 2 * abs(network["month"] - 7) + network["year"] % 3
    temperatures = network.drop(columns="precipitation").assign(tmean=warmth)
    temperatures.to_csv(folder / "temperatura.csv", index=False)
    synthetic.write_raster(folder / "média.tif", synthetic.mean_values())
    halves = [shapely.box(10, 40, 13, 42), shapely.box(10, 42, 13, 44)]
    zones = gpd.GeoDataFrame({"name": ["Ñuble", "Łódź"]}, geometry=halves, crs=4326)
    zones.to_file(folder / "cuencas ñ.gpkg")


def words_of(name):
    command = COMMANDS[name]
    options = OPTIONS.keys() & command.settings.model_fields.keys()
    words = [name, *(ARGUMENTS[argument.name] for argument in command.arguments)]
    if ARGUMENTS["folder"] in words[1:]:
        options -= {"mean", "simulations"}  # the atlas has them
    if "at" in options:
        options -= {"zones"}  # one question at a time
    for option in sorted(options):
        words += [flag(option), *OPTIONS[option]]
    if command.title:
        is_folder = command.settings.declared("out")["metavar"] == "DIR"
        words += ["--out", name if is_folder else f"{name}.csv"]
    return words


def run(name, folder):
    command = [sys.executable, "-m", "lmap", *words_of(name)]
    done = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, (command, done.stderr.decode(errors="replace"))


if __name__ == "__main__":
    place = Path(sys.argv[1])
    write_inputs(place)
    for each in COMMANDS:
        run(each, place)
