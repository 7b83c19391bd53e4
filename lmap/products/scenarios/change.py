"""A scenario from `--change`: one percent, or a raster of them."""

import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np

from lmap.core.feedback import warn
from lmap.core.units import parse_units
from lmap.errors import LmapError
from lmap.mapping.cells import Cells
from lmap.rasters.blocks import BLOCK
from lmap.rasters.domain import Domain
from lmap.rasters.identity import require_content
from lmap.rasters.layer import Statistics
from lmap.rasters.raster import Raster, open_raster
from lmap.rasters.scenario import Change, Scenario

_MOST_PERCENT = 1000
_RULE = f"a change is a percent above -100 and up to {_MOST_PERCENT}, such as -20 for a fifth less"
_LIKE_A_RATIO = 2
_LAYERS_OF_CHANGE = ("change", "change_driest", "change_wettest")


def _number(given: Any) -> float | None:
    if isinstance(given, str) and not os.path.exists(given):  # noqa: PTH110 (never raises)
        given = given.replace("\N{MINUS SIGN}", "-").replace(",", ".").strip().removesuffix("%")
    elif isinstance(given, bool) or not isinstance(given, numbers.Real):
        return None
    try:
        return float(given)
    except ValueError:
        return None


def _check(low: float, high: float, what: str) -> None:
    if not -100 < low <= high <= _MOST_PERCENT:
        raise LmapError(f"{what}, but {_RULE}.")
    if 0 < max(-low, high) < _LIKE_A_RATIO:
        warn(
            f"{what}, which is read in percent, so next to nothing changes. For a fifth less "
            "give -20, not -0.2 or 0.8."
        )


def _on_the_map(raster: Raster, domain: Domain) -> Statistics:
    """Of the changes under the mapped cells. What the raster holds elsewhere does not matter."""
    statistics = Statistics()
    for block in domain.grid.blocks(*BLOCK):
        cells = Cells(domain, block)
        changes = raster.read_on(cells.grid).ravel()[cells.index]
        statistics += Statistics.of(changes[np.isfinite(changes)])
    return statistics


def _percents(given: Any, domain: Domain, crs: Any) -> Raster:
    raster = open_raster(given, "raster of changes", crs=crs)
    require_content(raster, _LAYERS_OF_CHANGE, "a change in the mean")
    if parse_units(raster.units):
        raise LmapError(
            f"{raster.name} declares {raster.units!r}, a depth of rain, but {_RULE}. Divide it by "
            "today's mean, multiply by 100, and give the result the unit %."
        )
    found = _on_the_map(raster, domain)
    if not found.cells:
        raise LmapError(f"{raster.name} has no value on the map. Check its extent and its CRS.")
    what = f"{raster.name} runs from {found.minimum:.4g} to {found.maximum:.4g}"
    _check(found.minimum, found.maximum, what)
    if found.minimum > 0 and found.mean > 50:
        warn(
            f"{what}, which is read as that many percent more rain. If it holds percents of "
            "today's mean, subtract 100."
        )
    return raster


def given_scenario(
    given: Any, domain: Domain, name: str | None = None, crs: Any = None
) -> Scenario:
    """From a percent or a raster of them."""
    if (percent := _number(given)) is None:
        raster = _percents(given, domain, crs)
        return Scenario((Change(Path(raster.name).name, raster),), name or "")
    _check(percent, percent, f"--change is {percent:g}")
    return Scenario((Change("", percent),), name or "")
