"""Whether a saved fit is given the PET that it was made with.

Two products of PET, or of temperature, often differ by more than a drought does. A fit that is
made with one would then show a lasting drought or wet spell with the other. The name of the file
says nothing, since each month brings a new one, so the fit keeps the level of its PET.
"""

from collections.abc import Mapping

import numpy as np

from lmap.core.feedback import warn
from lmap.errors import LmapError
from lmap.lmoments.samples import count_known
from lmap.products.indices.fitting import Stored
from lmap.products.indices.pet import PetMethod, monthly_normals
from lmap.types import Array

LEVEL = {
    "annual_pet": Stored("f8", {"long_name": "Mean PET of the calibration years", "units": "mm"}),
    "pet_months": Stored("i2", {"long_name": "Months of the calibration years with a PET"}),
}
_MOST_REVISION = 0.02  # of the same months' PET
# One year's PET is within 15% of its normal over Iran, Germany, Trentino and Bali.
_MOST_ANOMALY = 0.2


def level_of(pet: Array) -> dict[str, Array]:
    """The (place,) arrays of `LEVEL`, from PET (month, place) over whole years."""
    return {"annual_pet": monthly_normals(pet).sum(axis=0), "pet_months": count_known(pet)}


def level_sums(pet: Array, calibration: slice, fitted: Mapping[str, Array]) -> Array:
    """Sums over places of the annual PET, as (same months or others, fitted or now).

    A place whose record has the `calibration` months again is compared on those, and any other on
    all its months. The sums of several blocks of places add up.
    """
    again = level_of(pet[calibration])
    has_same_months = again["pet_months"] == fitted["pet_months"]
    now = np.where(has_same_months, again["annual_pet"], level_of(pet)["annual_pet"])
    levels = np.array([fitted["annual_pet"], now])
    is_known = np.isfinite(levels).all(axis=0)
    groups = (is_known & has_same_months, is_known & ~has_same_months)
    return np.array([levels[:, places].sum(axis=1) for places in groups])


def _change(fitted: float, now: float) -> float:
    return now / fitted - 1 if fitted else 0.0


def _in_words(change: float) -> str:
    return f"{abs(change):.0%} {'higher' if change > 0 else 'lower'}"


def check_levels(sums: Array, pet: PetMethod) -> None:
    """Refuse another PET of the same months. In other months it may be the weather, so warn."""
    revision, anomaly = (_change(*levels) for levels in sums)
    if abs(revision) > _MOST_REVISION:
        raise LmapError(
            f"In the calibration years, this PET is {_in_words(revision)} than the one that --fit "
            f"was made with, which would bias every score. Give the same source of {pet.needs}, "
            "or fit again without --fit."
        )
    if abs(anomaly) > _MOST_ANOMALY:
        warn(
            f"This PET is {_in_words(anomaly)} than the normal of the one that --fit was made "
            f"with. If the source of {pet.needs} has changed, every score is biased; fit again "
            "without --fit."
        )
