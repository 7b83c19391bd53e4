"""Small atlases with their reports, each built once however many test modules read it."""

import os
import shutil
from functools import cache

import pytest

import lmap
import synthetic

AWKWARD = {"000": "<b>x</b>", "001": "</script>", "002": "$x$", "003": "=1+1"}
AWKWARD_REGION = r"$\no$<i>"
SMALL = {"fractions": 60, "return_periods": (10, 50), "simulations": 100}


def program(name):
    if path := shutil.which(name):
        return path
    (pytest.fail if os.environ.get("LMAP_REQUIRE_TOOLS") else pytest.skip)(f"{name} is missing")


def records():
    table = synthetic.network(stations=16, years=30)
    return table.assign(name=table["station"].map(AWKWARD).fillna("Plain"))


def spanish_atlas(factory):
    return _spanish_atlas(factory.getbasetemp() / "spanish")


@cache
def _spanish_atlas(folder):
    """With awkward names, an impossible month, bands and zones."""
    import geopandas as gpd
    import shapely

    folder.mkdir(exist_ok=True)
    table = records()
    table.loc[7, "precipitation"] = -5
    stations = table.drop_duplicates("station")
    regions = stations[["station"]].assign(
        region=(stations["lat"] > stations["lat"].median()).map({True: AWKWARD_REGION, False: "S"})
    )
    regions.to_csv(folder / "regions.csv", index=False)
    zones = gpd.GeoDataFrame({"name": ["<b>$z$</b>"]}, geometry=[shapely.box(10, 40, 12, 42)])
    return lmap.atlas(
        table,
        mean=synthetic.write_raster(folder / "mean.tif", synthetic.mean_values()),
        regions=folder / "regions.csv",
        zones=zones.set_crs(4326),
        method="regression",
        layers="return-period,deficit,bands",
        language="es",
        out=folder / "atlas",
        **SMALL,
    )
