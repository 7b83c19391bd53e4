"""`lmap atlas` and `lmap demo`: from records to a drought atlas."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from lmap.commands.keywords import AtlasKeywords, DemoKeywords
from lmap.commands.running import run_alone
from lmap.core.language import Words
from lmap.products.atlas.cubes import cube_study
from lmap.products.atlas.document import atlas_process, publish_atlas
from lmap.products.atlas.gauges import gauge_study
from lmap.products.atlas.latest_years import with_latest_years
from lmap.products.atlas.maps import keep_means, map_models, with_zones, zone_options, zone_source
from lmap.products.atlas.study import Study, WindowResults
from lmap.products.atlas.window_tables import summarise
from lmap.products.basins.stages import basin_tables
from lmap.products.basins.tables import Basins
from lmap.publish.report.blocks import Section
from lmap.rasters.cubes.detect import is_cube
from lmap.results import Result
from lmap.results.windows import for_each
from lmap.settings.base import takes
from lmap.settings.commands import AtlasSettings, DemoSettings
from lmap.settings.request import Config, read_request


def _with_basins(study: Study, settings: AtlasSettings) -> Study:
    """An atlas with --zones also has each zone's own droughts, as `lmap basins` gives them."""
    if settings.zones is None:
        return study
    settings = zone_options(study, settings)

    def stage(results: WindowResults) -> WindowResults:
        records = results.analysis.stations if results.analysis else study.cube
        assert results.domain and results.model and records is not None
        basins = Basins(results.domain, results.model, records, settings, settings.min_years)
        source = zone_source(study, settings, results)
        tables = basin_tables(basins, source, results.tables["zones"])
        return replace(results, tables=results.tables | tables)

    return replace(study, windows=for_each(study.windows, "Fitting zones by window", stage))


def _basin_sections(
    settings: AtlasSettings, results: WindowResults, say: Words, in_full: bool
) -> Iterable[Section]:
    from lmap.products.basins.sections import BasinsReport, basin_sections  # needs matplotlib

    return basin_sections(BasinsReport(results.tables, settings, say), charts=in_full)


@takes(AtlasSettings)
def atlas(
    records: Any = None,
    *,
    config: Config = None,
    **options: Unpack[AtlasKeywords],
) -> Result:
    """Build a drought atlas from rain-gauge records or a precipitation cube.

    `records` is a path, a list of paths, a DataFrame, what `read_records` returns, or a cube.
    `config` names an atlas.toml, whose settings the keywords override. Nothing is written
    without `out`; the maps are then held in memory, at four bytes a cell each.

    >>> import lmap
    >>> result = lmap.atlas(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     mean="data/us_mean_precipitation.tif",
    ...     bbox=(-104, 29, -94, 37),
    ...     return_periods=[10, 50],
    ... )
    >>> austin = result.maps.sel(x=-97.74, y=30.27, method="nearest")
    >>> bool(20 < austin["deficit_T10"] < austin["deficit_T50"] < 55)  # percent below the mean
    True
    """
    request = read_request(AtlasSettings, options, config, records=records)
    settings = request.settings
    with run_alone(request) as run, atlas_process(run) as pool:
        fitted = cube_study if is_cube(request.records) else gauge_study
        study = map_models(fitted(run, request.records, settings), settings)
        study = _with_basins(with_zones(study, settings), settings)
        study = summarise(with_latest_years(study, settings))
        study = keep_means(replace(study, cube=None), settings)  # no result should keep the cube
        study.save()
        publish_atlas(study, settings, partial(_basin_sections, settings), pool)
    return study.result()


def data_folder() -> Path:
    """Inside the package in a wheel, and beside it in a clone."""
    package = Path(__file__).parent.parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


@takes(DemoSettings)
def demo(*, config: Config = None, **options: Unpack[DemoKeywords]) -> Result:
    """Build the bundled example: the contiguous United States, from 344 climate divisions.

    >>> import lmap
    >>> result = lmap.demo()  # with out="demo-atlas", also the files and the report
    >>> len(result.stations), result.maps["precipitation_T50"].units
    (344, 'mm')
    """
    data = data_folder()
    return atlas(
        data / "us_divisions_monthly.csv.gz",
        stations=data / "us_divisions.csv",
        mean=data / "us_mean_precipitation.tif",
        boundary=data / "us_divisions.gpkg",
        fractions=(90, 80, 70),
        layers="mean,ratios,return-period,deficit,precipitation,degree,bands,flags",
        **dict(read_request(DemoSettings, options, config).settings),
    )
