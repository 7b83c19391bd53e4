"""All that a run of the atlas found, as it passes from stage to stage and on to its document."""

from dataclasses import dataclass, field, replace
from enum import Enum
from typing import TYPE_CHECKING, Any

from lmap.core.windows import Window
from lmap.mapping.run_record import ZONES_COPY
from lmap.model.schema import Model
from lmap.model.storage.gauges_file import save_gauges
from lmap.model.storage.model_file import save_model
from lmap.model.storage.scenario_file import save_scenario
from lmap.output.run import Run
from lmap.rasters.vectors import read_polygons
from lmap.results import Result, result_of
from lmap.results.windows import WindowOutput, empty_outputs
from lmap.settings.zones import means_provinces
from lmap.types import Tables

if TYPE_CHECKING:
    import xarray as xr

    from lmap.rasters.cubes.cube import Cube
    from lmap.regionalisation.analysis import Analysis


class Basis(Enum):
    """What a study's models come from."""

    GAUGES = "gauges"
    CUBE = "cube"
    GIVEN = "a saved model, or ratios"


@dataclass(frozen=True, eq=False)
class WindowResults(WindowOutput):
    """`analysis` and `candidates` (each method's model) come only from gauge records."""

    analysis: "Analysis | None" = None
    candidates: dict[str, Model] = field(default_factory=dict)


def windows_of(settings: Any) -> list[WindowResults]:
    """Empty results for each duration and start month."""
    windows = [
        Window(duration, month)
        for duration in sorted(settings.durations)
        for month in sorted(settings.start_months)
    ]
    return empty_outputs(WindowResults, windows)


@dataclass(frozen=True, eq=False)
class Study:
    """`tables` are those that belong to no one window."""

    run: Run
    basis: Basis
    windows: list[WindowResults]
    tables: Tables = field(default_factory=dict)
    records: "xr.Dataset | None" = None
    cube: "Cube | None" = None  # gridded records, for as long as a stage needs them

    def with_tables(self, tables: Tables) -> "Study":
        return replace(self, tables=self.tables | tables)

    def save(self) -> None:
        """Write the tables, and all that a later command starts from."""
        run = self.run
        run.write_tables(self.tables)
        for results in self.windows:
            run.write_tables(results.tables, results.folder)
            if not (results.model and (folder := run.subfolder(results.folder))):
                continue
            save_model(results.model, folder, run.settings)
            if results.gauges is not None:
                save_gauges(results.gauges, folder)
            if results.domain and results.domain.scenario:
                save_scenario(results.domain.scenario, folder, run.settings)
        zones = getattr(run.settings, "zones", None)
        if run.folder and zones is not None and not means_provinces(zones):
            from lmap.publish.formats.geopackages import write_layer  # geopandas is slow to import

            write_layer(read_polygons(zones, "zones"), run.folder / ZONES_COPY)

    def result(self) -> Result:
        """Once its run has ended."""
        return result_of(self.run, self.windows, self.tables, self)
