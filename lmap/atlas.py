"""The main job: from gauge records to a drought atlas."""

from typing import Any

from lmap import stages
from lmap.grids.domain import open_domain
from lmap.output.run import start_run
from lmap.records.read import load_records
from lmap.results import Result
from lmap.settings.base import takes
from lmap.settings.commands import AtlasSettings


@takes(AtlasSettings)
def atlas(records: Any, **options: Any) -> Result:
    """Build a drought atlas from rain-gauge records.

    `records` is a path, a list of paths, a DataFrame or what `read_records` returns. Nothing
    is written without `out`; the maps are then held in memory, at four bytes a cell each.
    """
    settings = AtlasSettings.parse(options)
    with start_run("atlas", settings, records) as run:
        monthly = stages.located(load_records(records, settings))
        sites, assignment = stages.form_regions(monthly, settings)
        used = sites.take(assignment.region >= 0)
        domain = open_domain(
            settings, dem=settings.dem, resolution=settings.resolution, stations=(used.lon, used.lat)
        )
        study = stages.analyse_windows(run, monthly, sites, assignment, settings)
        study = stages.fit_models(study, used, domain, settings)
        study = stages.summarise(stages.map_models(study, settings))
        study.save()
    return study.result()
