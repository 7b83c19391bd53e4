"""`lmap regions`."""

from typing import Any

from lmap import stages
from lmap.output.run import start_run
from lmap.records.read import load_records
from lmap.results import Result
from lmap.screening.stage import screen_records
from lmap.settings.base import refuse, takes
from lmap.settings.commands import RegionsSettings


@takes(RegionsSettings)
def regions(records: Any, **options: Any) -> Result:
    """Group stations into regions, test them, and give growth curves and station quantiles."""
    settings = RegionsSettings.parse(options)
    refuse(settings, ["scheduler"], "spreads a grid over a cluster, and lmap regions has none")
    with start_run("regions", settings, records) as run:
        monthly, findings = screen_records(load_records(records, settings), settings)
        sites, assignment = stages.form_regions(monthly, settings)
        study = stages.summarise(stages.analyse_windows(run, monthly, sites, assignment, settings))
        study = study.with_tables(findings)
        study.save()
    return study.result()
