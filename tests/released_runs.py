"""Small runs of every command, and the names of all that they write.

Options that `auto` would choose are given, so that the names do not depend on its choice.
"""

import csv
import json

import geopandas as gpd
import pyogrio
import shapely
import synthetic_cube
import xarray as xr

import synthetic

_FIXED = "--distribution pe3 --simulations 100 --return-periods 10,100"
_LAYERS = "mean,ratios,return-period,deficit,precipitation,degree,bands,flags,parameters"
RUNS = {
    "atlas": f"atlas records.csv --mean mean.tif --zones zones.gpkg --boundary zones.gpkg "
    f"--netcdf --layers {_LAYERS} --method regression-kriging --regions 2 --fractions 60 {_FIXED}",
    "windows": "atlas records.csv --resolution 0.25 --durations 6,12 --start-months 4 "
    f"--method regression --regions 2 --no-report {_FIXED}",
    "desert": "atlas desert.csv --resolution 0.5 --layers parameters,ratios --method regression "
    "--regions 1 --distribution gaucho --simulations 100 --no-report",
    "cube": f"atlas cube.nc --sample-cells 4 --no-report {_FIXED}",
    "map": "map --mean mean.tif --l-cv 0.2 --l-skew 0.1 --distribution gev --no-report",
    "records": "records records.csv",
    "screen": "screen records.csv --infill --drop-suspect",
    "regions": f"regions records.csv --regions 2 {_FIXED}",
    "spi": "spi records.csv --scales 12 --dates 1998-08 --plots 001 --simulations 100 "
    "--resolution 0.25",
    "spi_cube": "spi cube.nc --scales 3 --no-report",
    "events": "events long.csv --bootstrap 199 --return-periods 10 --resolution 0.5",
    "query": "query ../atlas --at 11.5 42 --total 200",
    "query_zones": "query ../atlas --zones zones.gpkg",
    # Since 0.2.0.
    "observed": "observed ../atlas records.csv --years 1998,2000 --through 2000-06 --bands "
    "--zones zones.gpkg --no-report",
    "observed_all": "observed ../atlas cube.nc --years all --return-periods 10 --no-report",
    "basins": "basins ../atlas records.csv --zones zones.gpkg --no-report",
    "changed": "map --model ../atlas/model.json --mean mean.tif --change -20 --zones zones.gpkg "
    "--return-periods 10 --fractions 60 --no-report",
    "query_changed": "query ../atlas --at 11.5 42 --change -20",
}
TO_A_FILE = ("records", "query")


def write_inputs(folder):
    folder.mkdir()
    network = synthetic.network(stations=30, years=30)
    network.drop(index=range(100, 103)).to_csv(folder / "records.csv", index=False)
    synthetic.network(stations=10, years=90).to_csv(folder / "long.csv", index=False)
    dry = network["precipitation"].mask((network["year"] % 7 == 0) & (network["lat"] > 43), 0)
    network.assign(precipitation=dry).to_csv(folder / "desert.csv", index=False)
    synthetic.write_raster(folder / "mean.tif", synthetic.mean_values())
    synthetic_cube.rain_cube().to_netcdf(folder / "cube.nc")
    halves = [shapely.box(10, 40, 13, 42), shapely.box(10, 42, 13, 44)]
    zones = gpd.GeoDataFrame({"name": ["south", "north"]}, geometry=halves, crs=4326)
    zones.to_file(folder / "zones.gpkg")


def arguments(run):
    """To be run in the folder of inputs. The output goes beside it, under the run's name."""
    words = RUNS[run].split()
    return [*words, "--out", f"../{run}" + "/out.csv" * (words[0] in TO_A_FILE)]


def _inside(path):
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            return next(csv.reader(file))
    if path.suffix == ".gpkg":
        return list(pyogrio.read_info(path)["fields"])
    if path.suffix == ".nc":
        with xr.open_dataset(path) as data:
            return sorted(data.variables)
    return list(json.loads(path.read_bytes())) if path.name == "run.json" else []


def outputs(folder):
    """Each file, with its columns, variables or keys."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): _inside(path) for path in files}
