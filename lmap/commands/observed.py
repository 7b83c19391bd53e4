"""`lmap observed`."""

from pathlib import Path
from typing import Any, Unpack

from lmap.commands.keywords import ObservedKeywords
from lmap.core.paths import close_files
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import open_atlas
from lmap.mapping.zones import check_zone_file
from lmap.output.run import start_run
from lmap.products.observed.stages import observe
from lmap.publish.publishing import check_print
from lmap.results import Result
from lmap.settings.base import takes
from lmap.settings.observed import ObservedSettings


@takes(ObservedSettings)
def observed(atlas: Any, records: Any, **options: Unpack[ObservedKeywords]) -> Result:
    """Map how dry some `years` were, and how rare, against a finished atlas.

    `atlas` is the folder or the result of `atlas` or `map_layers`, and `records` are gauges or a
    cube. A year under way gets the rain that it still needs, and the chance of that by
    climatology. Nothing is written without `out`.

    Texas had about half of its normal rain in 2011:

    >>> import lmap
    >>> box = (-104, 27, -94, 35)
    >>> atlas = lmap.map_layers(
    ...     mean="data/us_mean_precipitation.tif", bbox=box, l_cv=0.14, l_skew=0.05
    ... )
    >>> result = lmap.observed(
    ...     atlas, "data/us_divisions_monthly.csv.gz", stations="data/us_divisions.csv", years=2011
    ... )
    >>> round(float(result.maps["percent_of_normal_2011"].median()) / 100, 1)
    0.5
    """
    settings = ObservedSettings.parse(options)
    check_print(settings)
    if settings.zones is not None:
        check_zone_file(settings)
    try:
        windows = list(open_atlas(atlas, settings)[1])
        if any(window.model.station_quantiles for window in windows):
            raise LmapError(
                "This atlas was made by quantile kriging, which gives no distribution from which "
                "to tell how rare a year is. Build it with another --method."
            )
        inputs = [*records] if isinstance(records, list | tuple) else [records]
        inputs += [one.source / "model.json" for one in windows if isinstance(one.source, Path)]
        with start_run("observed", settings, inputs) as run:
            result = observe(run, windows, records, settings)
    finally:
        close_files()
    return result._settled()
