"""Why a zone gets no numbers of its own."""

from enum import Enum

from lmap.core.language import phrase


class Reason(Enum):
    """The values are those of the column `reason` in basins.csv."""

    OFF_THE_MAP = "off-the-map"
    FEW_GAUGES = "few-gauges"
    BEYOND_THE_CUBE = "beyond-the-cube"
    NO_FIT = "no-fit"


WORDS = {
    Reason.OFF_THE_MAP: phrase("off the map"),
    Reason.FEW_GAUGES: phrase("too few gauges"),
    Reason.BEYOND_THE_CUBE: phrase("the gridded records cover too little of it"),
    Reason.NO_FIT: phrase("too few complete, rainy totals to fit"),
}
# The zonal statistics have warned of the zones that are off the map.
ADVICE = {
    Reason.FEW_GAUGES: "They have too few gauges; larger zones hold more.",
    Reason.BEYOND_THE_CUBE: "The cube lacks over a tenth of their normal rain; give one that "
    "covers them whole.",
    Reason.NO_FIT: "They have too few complete, rainy totals to fit.",
}


class NoSeries(Exception):
    """Its message is the zone's note."""

    def __init__(self, reason: Reason, note: str) -> None:
        super().__init__(note)
        self.reason = reason
