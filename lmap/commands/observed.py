"""`lmap observed`."""

from typing import Any, Unpack

from lmap.commands.keywords import ObservedKeywords
from lmap.commands.running import run_on_atlas
from lmap.products.observed.document import publish_years
from lmap.products.observed.stages import observe
from lmap.results import Result, result_of
from lmap.settings.base import takes
from lmap.settings.observed import ObservedSettings
from lmap.settings.request import Config, read_request


@takes(ObservedSettings)
def observed(
    atlas: Any = None,
    records: Any = None,
    *,
    config: Config = None,
    **options: Unpack[ObservedKeywords],
) -> Result:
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
    request = read_request(ObservedSettings, options, config, atlas=atlas, records=records)
    with run_on_atlas(request) as on:
        windows, tables = observe(on.run, on.atlas, request.records, on.settings)
        publish_years(on.run, on.atlas, windows, on.settings)
    return result_of(on.run, windows, tables)
