"""Whether a saved model's correction of the mean belongs to the raster that it is mapped on."""

from dataclasses import replace

import numpy as np

from lmap.core.feedback import note, warn
from lmap.core.geodesy import LON_LAT
from lmap.errors import LmapError
from lmap.model.schema import Model
from lmap.rasters.raster import Raster
from lmap.surfaces.mean import BiasCorrection

ADJUSTED = "adjusted to the gauges"  # in the description of a mean layer that is
_LEAST_GAUGES = 5
# Rasters of one product differ by less than this at the gauges, or than the correction itself.
_SAME_PRODUCT = 0.15


def is_marked(raster: Raster) -> bool:
    return ADJUSTED in raster.description


def _kind(adjustment: BiasCorrection, raster: Raster) -> str:
    """By its values at the gauges, which survive any GIS: original, adjusted, other or unknown."""
    if is_marked(raster):
        return "adjusted"
    stations = adjustment.stations
    found = raster.sample(*stations.locate(), LON_LAT)
    if (on := found > 0).sum() < _LEAST_GAUGES:
        return "unknown"
    change, correction = (
        np.log(found[on] / stations.mean[on]),
        np.log(adjustment.factor(stations))[on],
    )
    from_original, from_adjusted = (np.sqrt(np.mean(d**2)) for d in (change, change - correction))
    if min(from_original, from_adjusted) > max(np.sqrt(np.mean(correction**2)), _SAME_PRODUCT):
        return "other"
    return "adjusted" if from_adjusted < from_original else "original"


def is_adjusted(model: Model, raster: Raster) -> bool:
    return model.adjustment is not None and _kind(model.adjustment, raster) == "adjusted"


def match_bias_correction(model: Model, raster: Raster, asked: str) -> tuple[Model, Raster]:
    """The model without a correction that must not be made, and the raster marked if it has it.

    `asked` is the value of --adjust-mean.
    """
    if (adjustment := model.adjustment) is None:
        if asked == "yes":
            raise LmapError(
                "--adjust-mean yes needs a model that holds a correction of the mean. Build one "
                "with lmap atlas --mean RASTER --adjust-mean yes."
            )
        return model, raster
    kind = _kind(adjustment, raster)
    if kind == "adjusted":
        note(f"{raster.name} already agrees with the gauges, so it is not adjusted again.")
        return model, replace(raster, description=ADJUSTED)
    if asked == "no" or (kind == "other" and asked == "auto"):
        if asked == "auto":
            warn(
                f"{raster.name} is not the product that the model's gauges corrected, so it is "
                "mapped as it is. Run lmap atlas with it, or give --adjust-mean yes."
            )
        error = (model.mean_error or 0) + adjustment.scatter + adjustment.level**2
        return model.model_copy(update={"adjustment": None, "mean_error": error}), raster
    if kind == "unknown" and asked == "auto":
        warn(
            f"{raster.name} holds too few of the model's gauges to be recognised. It is adjusted "
            "as the model's own raster was; if it is another product, give --adjust-mean no."
        )
    else:
        note(f"Adjusted {raster.name} with the model's gauges.")
    return model, raster
