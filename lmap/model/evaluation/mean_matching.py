"""Whether a saved model's bias correction belongs to the mean raster that it is mapped on."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from lmap.core.feedback import note, warn
from lmap.core.geodesy import LON_LAT
from lmap.errors import LmapError
from lmap.model.schema import Model
from lmap.rasters.raster import Raster
from lmap.surfaces.base import Points
from lmap.surfaces.mean import ADJUSTED, BiasCorrection, is_marked
from lmap.types import Array

__all__ = ["ADJUSTED", "Match", "is_adjusted", "is_marked", "match_bias_correction", "recognise"]

_LEAST_GAUGES = 5
# Two rasters are of one product if the logarithm of their ratio at the gauges has a median and a
# root mean square within these. That leaves room for other cells, and little for another climate.
_SAME_LEVEL = 0.03
_SAME_PATTERN = 0.08
_LOOSE_PATTERN = 0.15


class Match(Enum):
    """What a raster is to a bias correction."""

    ORIGINAL = auto()  # the product that the gauges corrected
    CORRECTED = auto()  # that product, with the correction made
    OTHER = auto()  # neither
    UNKNOWN = auto()  # too few gauges lie on it to tell


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _agree(log_ratios: Array) -> bool:
    same_level = abs(float(np.median(log_ratios))) <= _SAME_LEVEL
    return same_level and _root_mean_square(log_ratios) <= _SAME_PATTERN


def recognise(correction: BiasCorrection, raster: Raster) -> Match:
    """Tell a raster by its values at the gauges, which survive any GIS."""
    stations = correction.stations
    values = raster.sample(*stations.locate(), LON_LAT)
    on_raster = values > 0
    if on_raster.sum() < _LEAST_GAUGES:
        return Match.UNKNOWN
    lon, lat = stations.locate()
    stations = Points.at(lon[on_raster], lat[on_raster], stations.mean[on_raster])
    from_original = np.log(values[on_raster] / stations.mean)
    from_corrected = from_original - np.log(correction.factor(stations.in_cells(raster.grid)))

    differences = {Match.CORRECTED: from_corrected}
    if not is_marked(raster):
        differences[Match.ORIGINAL] = from_original
    closest = min(differences, key=lambda match: _root_mean_square(differences[match]))
    return closest if _agree(differences[closest]) else Match.OTHER


def is_adjusted(model: Model, raster: Raster) -> bool:
    """Whether a folder that kept no mean layer was mapped without correcting this raster.

    This is a fact about stored folders, so its rule is fixed, and looser than `recognise`.
    """
    if model.bias_correction is None:
        return False
    if is_marked(raster):
        return True
    stations = model.bias_correction.stations
    values = raster.sample(*stations.locate(), LON_LAT)
    on_raster = values > 0
    if on_raster.sum() < _LEAST_GAUGES:
        return False
    change = np.log(values[on_raster] / stations.mean[on_raster])
    correction = np.log(model.bias_correction.factor(stations))[on_raster]
    from_corrected = _root_mean_square(change - correction)
    tolerance = max(_root_mean_square(correction), _LOOSE_PATTERN)
    return from_corrected < _root_mean_square(change) and from_corrected <= tolerance


def _without_correction(model: Model, correction: BiasCorrection) -> Model:
    """The bands then take the raster to be as far off as the model's own was."""
    variance = (model.mean_error or 0) + correction.scatter + correction.level**2
    return model.model_copy(update={"bias_correction": None, "mean_error": variance})


def _warn_of_no_correction(raster: Raster, match: Match) -> None:
    if is_marked(raster):
        warn(
            f"{raster.name} is marked as adjusted to gauges, but its values are not those that "
            "this model's gauges give. It is mapped as it is."
        )
    elif match is Match.UNKNOWN:
        warn(
            f"{raster.name} holds too few of the model's gauges to be recognised, so it is mapped "
            "as it is. If it is the product that they corrected, give --adjust-mean yes."
        )
    else:
        warn(
            f"{raster.name} is not the product that the model's gauges corrected, so it is "
            "mapped as it is. Run lmap atlas with it, or give --adjust-mean yes."
        )


def match_bias_correction(model: Model, raster: Raster, asked: str) -> tuple[Model, Raster]:
    """The model without a correction that must not be made, and the raster marked if it has it.

    `asked` is the value of --adjust-mean. Under auto, only a raster that is recognised as the
    model's own product is corrected. No raster is ever corrected twice.
    """
    correction = model.bias_correction
    if correction is None:
        if asked == "yes":
            raise LmapError(
                "--adjust-mean yes needs a model that holds a correction of the mean. Build one "
                "with lmap atlas --mean RASTER --adjust-mean yes."
            )
        return model, raster

    match = recognise(correction, raster)
    if match is Match.CORRECTED:
        note(f"{raster.name} already agrees with the gauges, so it is not adjusted again.")
        return model, replace(raster, description=ADJUSTED)
    if match is Match.UNKNOWN and is_marked(raster):
        note(f"{raster.name} is marked as adjusted to gauges, so it is not adjusted again.")
        return model, raster
    if asked == "no":
        return _without_correction(model, correction), raster
    if match is Match.ORIGINAL or (asked == "yes" and not is_marked(raster)):
        note(f"Adjusted {raster.name} with the model's gauges.")
        return model, raster
    _warn_of_no_correction(raster, match)
    return _without_correction(model, correction), raster
