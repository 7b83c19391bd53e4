"""`lmap demo`."""

from pathlib import Path
from typing import Any

from lmap.atlas import atlas
from lmap.results import Result
from lmap.settings.base import takes
from lmap.settings.commands import DemoSettings


def data_folder() -> Path:
    """Inside the package in a wheel, and beside it in a clone."""
    package = Path(__file__).parent.parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


@takes(DemoSettings)
def demo(**options: Any) -> Result:
    """Build the bundled example: the contiguous United States, from 344 climate divisions."""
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
