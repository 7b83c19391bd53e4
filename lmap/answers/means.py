"""The means that a query needs, when the maps do not include them."""

import os

from lmap.grids.blocks import render
from lmap.grids.mapping import ModelJob
from lmap.model.layers import plan_layers
from lmap.settings.commands import MappingOptions
from lmap.study import Study
from lmap.surfaces.base import Constant

KEPT = "model"
# Any feasible ratios will do for mapping the mean, and constants cost nothing.
_STAND_IN = {
    "families": ["gpa"],
    "surfaces": {"l_cv": Constant(value=0.2), "l_skew": Constant(value=0.1)},
    **dict.fromkeys(("station_quantiles", "bands", "regions", "gauges")),
}


def keep_means(study: Study, options: MappingOptions) -> None:
    """Write beside each model what was left out of the maps but cannot be worked out again.

    That is the mean, and with a DEM the flags. `lmap map` copies no mean that is a file already.
    """
    domain, source = study.domain, getattr(options, "mean", None)
    if study.run.folder is None or domain is None:
        return
    if study.run.command == "map" and os.path.isfile(str(source)):  # noqa: PTH113 (never raises)
        return
    groups = ({"mean", "flags"} if domain.dem else {"mean"}) - set(options.layers)
    for part in study.parts if groups else ():
        assert part.model is not None
        model = part.model.model_copy(update=_STAND_IN)
        job = ModelJob(domain, model, plan_layers(model, groups, options), options)
        render(job, study.run.folder / part.folder / KEPT, options, "Saving the mean")
