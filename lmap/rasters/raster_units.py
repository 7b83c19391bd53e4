"""Bringing a mean to millimetres and a DEM to metres."""

import re
from dataclasses import replace

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.feedback import note, warn
from lmap.core.plausible import DRIEST_MM, check_yearly
from lmap.core.units import DAY, MONTH, parse_units
from lmap.errors import LmapError
from lmap.rasters.raster import Raster
from lmap.rasters.reader.products import StatedUnits
from lmap.types import Array

_UNDECLARED = ("", "-", "1", "unspecified", "unknown", "none", "n/a")
_DAYS = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_YEARS = "year|yr|y|annum|an|a|año|ano"
_PER_YEAR = re.compile(rf"( ?/ ?| per )({_YEARS})$|[ .*]({_YEARS})(\^|\*\*)?(-1|⁻¹)$", re.I)
_HEIGHTS = {
    r"(m|met(er|re|ro)s?)\b.*|masl|mamsl|msnm|gpm": 1.0,
    r"(us )?(survey )?(ft|foot|feet)\b.*": 0.3048,
    r"km|kilomet(er|re)s?": 1000.0,
    r"cm|centimet(er|re)s?": 0.01,
}
_WETTEST_TYPICAL_MM = 12000
_WHOLE, _PATCH = 1 << 18, 16


def _probe(raster: Raster) -> Array:
    """The positive values of a small raster, or of nine patches of a large one."""
    width, height = raster.grid.width, raster.grid.height
    blocks = [Block(0, 0, width, height)]
    if width * height > _WHOLE:
        wide, high = min(width, _PATCH), min(height, _PATCH)
        blocks = [
            Block((width - wide) * column // 6, (height - high) * row // 6, wide, high)
            for row in (1, 3, 5)
            for column in (1, 3, 5)
        ]
    values = np.concatenate([raster.read(block).ravel() for block in blocks])
    return values[values > 0]


def _factors(raster: Raster, text: str, said: str, *, declared: bool) -> tuple[float, ...]:
    depth, yearly = _PER_YEAR.subn("", text)
    units = parse_units(depth)
    if units is None or (yearly and units.per):
        raise LmapError(
            f"{said}, which is no unit of precipitation. Check the file and its variable, or give "
            "--mean-units as mm, inches, mm/day or the like."
        )
    if raster.is_monthly and yearly:
        raise LmapError(
            f"{said}, but twelve bands must be the months. If they are, give --mean-units mm."
        )
    if declared and units.per == MONTH and not raster.is_monthly:
        raise LmapError(
            f"{said}, but has one band. If it is the sum of the months, give --mean-units mm; if "
            "it is their average, --mean-units mm/month. (Change mm if the depth is another.)"
        )
    spans = _DAYS if raster.is_monthly else (sum(_DAYS),)
    if isinstance(units.per, float):
        return tuple(units.millimetres * days * DAY / units.per for days in spans)
    return (units.millimetres * (12 / len(spans) if units.per == MONTH else 1),) * len(spans)


def in_millimetres(raster: Raster, given: str | None) -> Raster:
    """The mean in mm a year or, with twelve bands, a month. `given` overrides its own unit."""
    text = (given or raster.units).strip()
    if not given and text == "m" and raster.name.endswith(":tp"):
        raise LmapError(
            f"{raster.name} is in 'm', which ERA5 writes both for totals and for metres a day. "
            "Say which: --mean-units m or m/day."
        )
    if given or text.lower() not in _UNDECLARED:
        said = f"--mean-units says {text!r}" if given else f"{raster.name} declares {text!r}"
        factors = _factors(raster, text, said, declared=not given)
        if raster.product and not given:
            StatedUnits(text, raster.product).announce(raster.name)
            raster = replace(raster, factors=factors)
        elif set(factors) != {1}:
            raster = replace(raster, factors=factors)
            # Sums of rates often keep the unit of what was summed.
            (note if given else warn)(f"Converted {raster.name} from {text} to mm.")
    if not len(values := _probe(raster)):
        return raster
    # A desert's median is low, so the raster is too dry only if all of it is.
    typical = max(float(np.median(values)), min(float(values.max()), DRIEST_MM))
    remedy = "If its unit is another, give --mean-units, such as inches, mm/day or '0.1 mm'."
    unit = "mm" if text.lower() in _UNDECLARED else text
    check_yearly(typical, raster.name, unit, remedy, most=_WETTEST_TYPICAL_MM)
    return raster


def in_metres(raster: Raster) -> Raster:
    text = raster.units.strip().lower()
    if text in _UNDECLARED:
        return raster
    factor = next((f for form, f in _HEIGHTS.items() if re.fullmatch(form, text)), None)
    if factor is None or re.search(r"/|-\d", text):
        raise LmapError(
            f"{raster.name} declares {raster.units!r}, but a DEM must be in metres or feet. Check "
            "the file and its variable."
        )
    if factor != 1:
        note(f"Converted {raster.name} from {raster.units} to metres.")
    return replace(raster, factors=(factor,)) if factor != 1 else raster
