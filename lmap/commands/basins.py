"""`lmap basins`."""

from typing import Any, Unpack

from lmap.commands.keywords import BasinsKeywords
from lmap.commands.running import run_on_atlas
from lmap.errors import LmapError
from lmap.products.basins.document import BasinsDocument
from lmap.products.basins.stages import study_basins
from lmap.publish.publishing import publish
from lmap.results import Result, result_of
from lmap.settings.base import takes
from lmap.settings.basins import BasinsSettings
from lmap.settings.request import Config, read_request


@takes(BasinsSettings)
def basins(
    atlas: Any = None,
    records: Any = None,
    *,
    config: Config = None,
    **options: Unpack[BasinsKeywords],
) -> Result:
    """The droughts of each of `zones` as a whole, from a finished atlas and gauges or a cube.

    `atlas` is the folder or the result of `atlas` or `map_layers`. The tables are those that
    `atlas` gives with `zones`. Nothing is written without `out`.

    >>> import geopandas, lmap, shapely
    >>> atlas = lmap.map_layers(
    ...     mean="data/us_mean_precipitation.tif", bbox=(-104, 29, -94, 37),
    ...     l_cv=0.14, l_skew=0.05, distribution="pe3", return_periods=[50],
    ... )
    >>> zones = geopandas.GeoDataFrame(geometry=[shapely.box(-100, 33, -95, 37)], crs=4326)
    >>> tables = lmap.basins(
    ...     atlas, "data/us_divisions_monthly.csv.gz", stations="data/us_divisions.csv", zones=zones
    ... ).tables
    >>> bool(tables["basin_droughts"]["deficit"][0] < tables["zones"]["deficit"][0])
    True
    """
    request = read_request(BasinsSettings, options, config, atlas=atlas, records=records)
    with run_on_atlas(request, also=["period"]) as on:
        if on.settings.zones is None:
            raise LmapError("Give --zones VECTOR: the basins or districts, as polygons.")
        windows = study_basins(on.atlas, request.records, on.settings)
        for output in windows:
            on.run.write_tables(output.tables, output.folder)
        first = on.atlas.first
        publish([BasinsDocument(on.run, windows, first.options, bool(first.scenario))])
    return result_of(on.run, windows, {})
