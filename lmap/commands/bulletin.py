"""`lmap bulletin`."""

from dataclasses import replace
from typing import Any, Unpack

from lmap.commands.keywords import BulletinKeywords
from lmap.commands.running import run_on_atlas
from lmap.products.bulletin.stages import issue_bulletin
from lmap.results import Result
from lmap.settings.base import takes
from lmap.settings.bulletin import BulletinSettings
from lmap.settings.request import Config, read_request


@takes(BulletinSettings)
def bulletin(
    atlas: Any = None,
    records: Any = None,
    *,
    config: Config = None,
    **options: Unpack[BulletinKeywords],
) -> Result:
    """Say how things stand in one `month`: how dry, how rare, how sure, and the odds of recovery.

    `atlas` is the folder or the result of `atlas`, and `records` are gauges or a cube: the archive
    first, and then any files of new months. The result's table `status` has a row for each zone
    and duration, and its `summary` has the headline. With `out`, the month gets a folder there.

    In September 2011 nearly all of Texas had been in extreme drought for a year:

    >>> import lmap
    >>> box = (-103, 28, -94, 35)
    >>> given = {"stations": "data/us_divisions.csv", "bbox": box, "period": (1961, 2011)}
    >>> records = lmap.read_records("data/us_divisions_monthly.csv.gz", **given)
    >>> atlas = lmap.atlas(records, bbox=box, resolution=0.5)
    >>> result = lmap.bulletin(atlas, records, month="2011-09", durations=[12])
    >>> result.tables["status"]["category"][0]
    'extreme drought'
    """
    request = read_request(BulletinSettings, options, config, atlas=atlas, records=records)
    out = request.settings.out
    reading = replace(request, settings=request.settings.model_copy(update={"out": None}))
    with run_on_atlas(reading) as on:
        settings = on.settings.model_copy(update={"out": out})
        return issue_bulletin(on.run, on.atlas, request.records, settings)
