"""Options for the grid and the layers on it."""

from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from lmap.settings.base import Choice, Group, Many, Settings, option
from lmap.settings.records import InputOptions

LayerGroup = Literal[
    "mean",
    "ratios",
    "return-period",
    "deficit",
    "precipitation",
    "dependable",
    "degree",
    "parameters",
    "bands",
    "flags",
]
DEFAULT_LAYERS = ("mean", "ratios", "return-period", "deficit", "precipitation", "degree", "flags")


class GridOptions(InputOptions):
    group = Group.GRID

    mean: Any = option(
        None,
        "RASTER",
        "Mean annual precipitation in mm, or twelve monthly bands. It sets the output grid.",
        path=True,
        main=(5, "Mean annual precipitation"),
    )
    mean_units: str | None = option(
        None, "UNIT", "Unit of --mean, such as inches or mm/day, in place of what it declares."
    )
    boundary: Any = option(
        None,
        "VECTOR|COUNTRY",
        "Cells outside these polygons, or the country or province of this name, are nodata.",
        path=True,
        main=(5, "Boundary"),
    )
    crs: Any = option(
        None, "CRS", "CRS of a raster that has none, or of a grid that lmap lays out (EPSG:32719)."
    )

    def input_files(self) -> list[Path]:
        from lmap.geography.boundary import is_name  # numpy is slow to import

        # A folder may happen to have the country's name.
        files = self.model_copy(update={"boundary": None}) if is_name(self.boundary) else self
        return Settings.input_files(files)


def _reach(value: Any) -> Any:
    text = str(value).strip().lower()
    if text == "all":
        return text
    try:
        km = float(text.removesuffix("km"))
    except ValueError:
        km = 0
    if not 0 < km < inf:
        raise ValueError("give a distance in km, or all")
    return km


Reach = Annotated[float | Literal["all"], BeforeValidator(_reach)]


def is_no_dem(dem: Any) -> bool:
    return isinstance(dem, str) and dem.strip().lower() == "none"


class NewGridOptions(Settings):
    group = Group.GRID

    dem: Any = option(
        None,
        "RASTER|none",
        "Elevation in metres, to estimate the mean without --mean. Under --method auto it is the "
        "bundled terrain if not given; none uses no terrain.",
        path=True,
    )
    resolution: float | None = option(
        None, "SIZE", "Cell size, in the units of --crs, of a grid that lmap lays out.", gt=0
    )
    reach: Reach | None = option(
        None,
        "KM|all",
        "How far from a gauge a grid that lmap lays out is mapped; all maps every cell, the sea "
        "too. From the gauges' spacing if not given.",
    )

    @property
    def declines_terrain(self) -> bool:
        """Whether --dem none was given."""
        return is_no_dem(self.dem)


class BorderOptions(Settings):
    group = Group.PUBLISHING

    borders: Any = option(
        None,
        "VECTOR|none",
        "Lines or polygons to draw in place of lmap's borders, which are for orientation only.",
        path=True,
    )


class LayerOptions(Settings):
    group = Group.GRID

    layers: Many[Choice[LayerGroup]] = option(
        DEFAULT_LAYERS,
        "LIST",
        "Of mean, ratios, return-period, deficit, precipitation, dependable, degree, parameters, "
        "bands, flags.",
    )


class SourceOptions(Settings):
    group = Group.SOURCE

    model: Any = option(None, "model.json", "A saved model.", path=True, main=(2, "Saved model"))
    region_table: Any = option(
        None, "TABLE", "A table of regions with columns mean, l_cv and l_skew.", path=True
    )
    l_cv: Any = option(None, "X", "L-CV, as a number or a raster.", path=True, main=(2, "L-CV"))
    l_skew: Any = option(
        None, "X", "L-skewness, as a number or a raster.", path=True, main=(2, "L-skewness")
    )
    l_kurt: Any = option(None, "X", "L-kurtosis, for kappa and Wakeby.", path=True)
    t5: Any = option(None, "X", "The fifth L-moment ratio, for Wakeby.", path=True)
