"""All that a run found, as it passes from stage to stage and on to the publisher."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from lmap.grids.blocks import Rendered
from lmap.grids.datasets import to_dataset
from lmap.grids.domain import Domain
from lmap.model.schema import Model
from lmap.model.storage import save_model
from lmap.output.run import Run
from lmap.results import Result
from lmap.windows import Window

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from lmap.regions.analysis import Analysis


@dataclass(frozen=True, eq=False)
class Part:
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


@dataclass(frozen=True, eq=False)
class Study:
    """`tables` are those that belong to no one window."""

    run: Run
    parts: list[Part]
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    records: "xr.Dataset | None" = None
    domain: Domain | None = None

    def with_tables(self, tables: dict[str, "pd.DataFrame"]) -> "Study":
        return replace(self, tables=self.tables | tables)

    def save(self) -> None:
        """Write the tables and models."""
        self.run.write_tables(self.tables)
        for part in self.parts:
            self.run.write_tables(part.tables, part.folder)
            if part.model and (folder := self.run.subfolder(part.folder)):
                save_model(part.model, folder, self.run.settings)

    def _result(self, part: Part) -> Result:
        out = self.run.out and Path(self.run.out, part.folder)
        return Result(
            part.tables if part.folder else self.tables | part.tables,
            tuple(part.warnings if part.folder else self.run.warnings),
            out,
            part.model,
            _load_maps=partial(to_dataset, part.maps, out and out / "maps") if part.maps else None,
            _source=(self, part),
        )

    def result(self) -> Result:
        if not self.parts[0].folder:
            return self._result(self.parts[0])
        windows = {part.folder: self._result(part) for part in self.parts}
        return Result(self.tables, tuple(self.run.warnings), self.run.out, windows=windows)
