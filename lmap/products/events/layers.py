"""The statistics of droughts that are mapped, and their layers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lmap.core.language import phrase
from lmap.core.quantities import period_label
from lmap.model.evaluation.layers import FLAGS, flags_layer
from lmap.rasters.kinds import DROUGHT, FREQUENCY, Group, Kind, Steps
from lmap.rasters.layer import Layer

_GROUP = Group(0, phrase("Drought events"))
_MONTHS = Steps(DROUGHT, phrase("months"))
FLAGS_LAYER = replace(flags_layer(), kind=replace(FLAGS, group=_GROUP))


@dataclass(frozen=True)
class Statistic:
    """It is never below `least`. One that `is_relative` is interpolated as a share of the mean."""

    kind: Kind
    least: float = 0
    is_relative: bool = False

    def layer(self, period: float = 0) -> Layer:
        """That of a return `period`, if the statistic has one."""
        name = self.kind.name.replace("-", "_")
        if period:
            name += f"_{period_label(period)}"
        return Layer(name, self.kind, self.kind.title.format(value=f"{period:g}"), period)


RECURRENCE_TIME = Statistic(
    Kind(
        "recurrence-time",
        phrase("Mean time between droughts"),
        "years",
        Steps(FREQUENCY, phrase("years")),
        _GROUP,
    )
)
MEAN_DURATION = Statistic(
    Kind("mean-duration", phrase("Mean duration of a drought"), "months", _MONTHS, _GROUP),
    least=1,
)
DURATION = Statistic(
    Kind(
        "drought-duration",
        phrase("Drought duration exceeded once in {value} years"),
        "months",
        _MONTHS,
        _GROUP,
    ),
    least=1,
)
# An atlas has deficit_T100.tif, which is another quantity.
SUMMED_DEFICIT = Statistic(
    Kind(
        "drought-deficit",
        phrase("Summed deficit of the moving total, exceeded once in {value} years"),
        "mm",
        Steps(DROUGHT, phrase("mm")),
        _GROUP,
    ),
    is_relative=True,
)


def planned_layers(periods: Sequence[float]) -> Iterator[tuple[Statistic, list[Layer]]]:
    """Each statistic with its layers, which come in order of return period."""
    for statistic in (RECURRENCE_TIME, MEAN_DURATION):
        yield statistic, [statistic.layer()]
    for statistic in (DURATION, SUMMED_DEFICIT):
        yield statistic, [statistic.layer(period) for period in sorted(periods)]
