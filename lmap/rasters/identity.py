"""A raster that lmap wrote says what it holds, and is never taken for something else."""

import re

from lmap.errors import LmapError
from lmap.rasters.raster import Raster

# What a layer holds, by the start of its description. Releases before 0.3.0 wrote nothing else,
# and a GIS that copies a raster often keeps its description and drops its other metadata.
_DESCRIBED = {
    r"Mean annual precipitation(, adjusted to the gauges)?$": "annual_mean",
    r"Mean \d+-month precipitation(, adjusted to the gauges)?$": "window_mean",
    r"L-CV( of the rainy totals)?$": "l_cv",
    r"L-skewness( of the rainy totals)?$": "l_skew",
    r"L-kurtosis( of the rainy totals)?$": "l_kurt",
    r"L-moment ratio 5( of the rainy totals)?$": "t5",
    r"Change in the mean": "change",
    r"(Deficit|Precipitation|Degree) of the ([\d.]+-year )?drought": "other",
    r"Return period of |Precipitation of \d{4}\S*( up to \S+)?, in percent of ": "other",
    r"Rain needed after |Chance after \d{4}-|How many times more often ": "other",
    r"(Category of the |Flags of the )?\d+-month SPI, \d{4}-": "other",
    r"Drought duration exceeded once in |Summed deficit of the moving total": "other",
    r"Mean duration of a drought$|Mean time between droughts$": "other",
    r"Change in L-CV|Models that agree on the sign|Parameter \w+ of the \w+ growth": "other",
    r"Kriging standard error of |Reasons for doubt|Probability of no rain$": "other",
}
_OF_A_SCENARIO = re.compile(r" \(today, before the change: .*")


def content_of(raster: Raster) -> str:
    """Such as "annual_mean" or "l_cv". It is empty if lmap did not write the raster."""
    description = _OF_A_SCENARIO.sub("", raster.description)
    for pattern, content in _DESCRIBED.items():
        if re.match(pattern, description):
            return content
    return raster.layer


def require_content(raster: Raster, contents: tuple[str, ...], role: str) -> None:
    """Refuse a layer of lmap's that holds none of `contents`. `role` is what it was given as."""
    content = content_of(raster)
    if not content or content in contents:
        return
    remedy = "Give another raster, or if you computed this one, clear its description and metadata."
    if "annual_mean" in contents:
        remedy = "Give the atlas's folder to lmap map, or else its annual_mean.tif or mean.tif."
    if "annual_mean" in contents and content == "window_mean":
        remedy = "Give the atlas's folder to lmap map, or else the annual_mean.tif beside it."
    raise LmapError(
        f"{raster.name} is a layer that lmap wrote ({raster.description or content}), so it is "
        f"not {role}. {remedy}"
    )
