"""`lmap basins`."""

from pathlib import Path
from typing import Any, Unpack

from lmap.commands.keywords import BasinsKeywords
from lmap.core.paths import close_files
from lmap.mapping.finished_atlas import open_atlas
from lmap.mapping.zones import check_zone_file
from lmap.output.run import start_run
from lmap.products.basins.stages import basins_study
from lmap.rasters.cubes.detect import is_cube
from lmap.results import Result, result_of
from lmap.settings.base import takes
from lmap.settings.basins import AS_THE_ATLAS, BasinsSettings
from lmap.settings.query import DROUGHT_OPTIONS


@takes(BasinsSettings)
def basins(atlas: Any, records: Any, **options: Unpack[BasinsKeywords]) -> Result:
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
    settings = BasinsSettings.parse(options)
    check_zone_file(settings)
    try:
        windows = list(open_atlas(atlas, settings)[1])
        first = windows[0]
        inherited = ("period", "min_years") if is_cube(records) else AS_THE_ATLAS
        defaults, built = BasinsSettings.model_fields, first.built_with
        chosen = {n: built.get(n) for n in inherited if built.get(n) != defaults[n].default}
        chosen |= {name: getattr(settings, name) for name in settings.model_fields_set}
        chosen |= {name: getattr(first.options, name) for name in DROUGHT_OPTIONS}
        settings = BasinsSettings.parse(chosen)
        inputs = [*records] if isinstance(records, list | tuple) else [records]
        inputs += [one.source / "model.json" for one in windows if isinstance(one.source, Path)]
        with start_run("basins", settings, inputs) as run:
            study = basins_study(run, windows, records, settings)
            study.save()
            if run.folder and not settings.no_report:
                # matplotlib is slow to import
                from lmap.products.basins.document import write_basins_page

                write_basins_page(study, run.folder, settings.language)
    finally:
        close_files()
    return result_of(study)
