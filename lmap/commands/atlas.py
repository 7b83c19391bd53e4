"""`lmap atlas` and `lmap demo`: from records to a drought atlas."""

import os
from pathlib import Path
from typing import Any, Unpack

from lmap.commands.keywords import AtlasKeywords, DemoKeywords
from lmap.output.run import start_run
from lmap.products.atlas.cubes import cube_study
from lmap.products.atlas.gauges import gauge_study
from lmap.products.atlas.latest_years import with_years
from lmap.products.atlas.maps import check_zones, keep_means, map_models, with_zones
from lmap.products.atlas.summary import close
from lmap.products.atlas.window_tables import summarise
from lmap.publish.publishing import check_print, publish
from lmap.rasters.cubes.detect import is_cube
from lmap.results import Result, result_of
from lmap.settings.base import takes
from lmap.settings.commands import AtlasSettings, DemoSettings
from lmap.settings.config import with_config


@takes(AtlasSettings)
def atlas(
    records: Any = None,
    *,
    config: str | os.PathLike[str] | None = None,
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
    records, given = with_config(config, records, dict(options))
    settings = AtlasSettings.parse(given)
    check_zones(settings)
    check_print(settings)
    with start_run("atlas", settings, records) as run:
        study = (cube_study if is_cube(records) else gauge_study)(run, records, settings)
        study = with_zones(map_models(study, settings), settings)
        study = summarise(with_years(study, settings))
        study = keep_means(study, settings)
        study.save()
        publish(study, settings)
        close(study)
    return result_of(study)


def data_folder() -> Path:
    """Inside the package in a wheel, and beside it in a clone."""
    package = Path(__file__).parent.parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


@takes(DemoSettings)
def demo(**options: Unpack[DemoKeywords]) -> Result:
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
        **dict(DemoSettings.parse(options)),
    )
