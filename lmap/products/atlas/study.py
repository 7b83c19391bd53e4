"""All that a run found, as it passes from stage to stage and on to the publisher."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from lmap.core.windows import Window
from lmap.model.schema import Model
from lmap.model.storage.model_file import save_model
from lmap.output.run import Run
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from lmap.rasters.cubes.cube import Cube
    from lmap.regionalisation.analysis import Analysis


@dataclass(frozen=True, eq=False)
class WindowResults:
    """One window's findings. `folder` is its place in the output: "" if it is the only one.

    `analysis` and `candidates` (each method's model) come only from gauge records.
    """

    window: Window
    folder: str
    tables: dict[str, "pd.DataFrame"]
    warnings: list[str] = field(default_factory=list)
    analysis: "Analysis | None" = None
    model: Model | None = None
    candidates: dict[str, Model] = field(default_factory=dict)
    maps: Rendered | None = None
    kept: Rendered | None = None  # layers that were not asked for, but that queries need


@dataclass(frozen=True, eq=False)
class Study:
    """`tables` are those that belong to no one window."""

    run: Run
    windows: list[WindowResults]
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    records: "xr.Dataset | None" = None
    domain: Domain | None = None
    cube: "Cube | None" = None  # gridded records, for as long as a stage needs them

    def with_tables(self, tables: dict[str, "pd.DataFrame"]) -> "Study":
        return replace(self, tables=self.tables | tables)

    def save(self) -> None:
        """Write the tables and models."""
        self.run.write_tables(self.tables)
        for results in self.windows:
            self.run.write_tables(results.tables, results.folder)
            if results.model and (folder := self.run.subfolder(results.folder)):
                save_model(results.model, folder, self.run.settings)
