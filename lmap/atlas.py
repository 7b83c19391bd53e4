"""The main job: from records to a drought atlas."""

from typing import Any

from lmap import stages
from lmap.answers.means import keep_means
from lmap.answers.zones import check_zones, with_zones
from lmap.cubes.detect import is_cube
from lmap.cubes.stage import cube_study
from lmap.events.dry_runs import dry_run_tables
from lmap.grids.domain import open_domain
from lmap.output.run import Run, start_run
from lmap.publish.stage import publish
from lmap.records.read import load_records
from lmap.results import Result
from lmap.screening.stage import screen_records
from lmap.settings.base import refuse, takes
from lmap.settings.commands import AtlasSettings
from lmap.settings.config import with_config
from lmap.settings.cubes import CubeOptions
from lmap.study import Study


def _gauge_study(run: Run, source: Any, settings: AtlasSettings) -> Study:
    refuse(settings, CubeOptions.model_fields, "is for gridded records")
    records, findings = screen_records(stages.located(load_records(source, settings)), settings)
    sites, assignment = stages.form_regions(records, settings)
    used = sites.take(assignment.region >= 0)
    domain = open_domain(
        settings, dem=settings.dem, resolution=settings.resolution, stations=(used.lon, used.lat)
    )
    means = stages.check_means(used, domain, settings)
    study = stages.analyse_windows(run, records, sites, assignment, settings)
    study = study.with_tables(findings | dry_run_tables(sites, assignment))
    return stages.fit_models(study, means, domain, settings)


@takes(AtlasSettings)
def atlas(records: Any = None, *, config: Any = None, **options: Any) -> Result:
    """Build a drought atlas from rain-gauge records or a precipitation cube.

    `records` is a path, a list of paths, a DataFrame, what `read_records` returns, or a cube.
    `config` names an atlas.toml, whose settings the keywords override. Nothing is written
    without `out`; the maps are then held in memory, at four bytes a cell each.
    """
    records, options = with_config(config, records, options)
    settings = AtlasSettings.parse(options)
    check_zones(settings)
    with start_run("atlas", settings, records) as run:
        study = (cube_study if is_cube(records) else _gauge_study)(run, records, settings)
        study = stages.summarise(with_zones(stages.map_models(study, settings), settings))
        keep_means(study, settings)
        study.save()
        publish(study, settings)
    return study.result()
