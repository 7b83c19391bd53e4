"""What the commands return in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lmap.model.storage.model_file import KEPT
from lmap.output.run import Run
from lmap.output.written import Written
from lmap.rasters.blocks import Rendered
from lmap.rasters.datasets import to_dataset
from lmap.results.windows import WindowOutput
from lmap.types import Tables

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import xarray as xr

    from lmap.model.schema import Model


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`tables` holds each CSV table by name, and `folder` is where it all went, if anywhere.

    `model` can be passed to `map_layers`. With several durations or start months, `windows`
    holds a result for each, by a name such as "03m_from_05".

    A result can be pickled, and never shows the numbers of a later run into its folder: it keeps
    its own, or raises an LmapError if they were too large for that.
    """

    tables: Mapping[str, "pd.DataFrame"]
    warnings: Sequence[str]
    folder: Path | None = None
    model: "Model | None" = None
    windows: Mapping[str, "Result"] = field(default_factory=dict)
    _maps: Rendered | None = None
    _output: WindowOutput | None = None  # with `_run`, what a later command starts from
    _run: Run | None = None
    _study: object = None  # what lmap.figures draws from
    _written: Written | None = None
    _window: str = ""  # its subfolder among what was written

    def __getstate__(self) -> dict[str, Any]:
        """Without what was cached, which is read again on demand."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def _settled(self) -> Self:
        """The result once its run has ended, holding on to the files that it will read."""
        if self.folder is None:
            return self
        written = Written.of(self.folder)
        windows = {name: replace(one, _written=written) for name, one in self.windows.items()}
        return replace(self, windows=windows, _written=written)

    def _path(self, folder: str, name: str) -> Path:
        assert self._written is not None
        return self._written.path(Path(self._window, folder, name).as_posix())

    def _kept_layers(self) -> dict[str, Any]:
        kept = self._output.kept if self._output else None
        layers = to_dataset(kept, partial(self._path, KEPT)).items() if kept else ()
        return {str(name): layer for name, layer in layers}

    def _lacks(self, what: str) -> AttributeError:
        hint = f" Each of its windows has: .windows[{min(self.windows)!r}]." if self.windows else ""
        return AttributeError(f"This result has no {what}.{hint}")

    @cached_property
    def maps(self) -> "xr.Dataset":
        """The layers, with CRS and units. Large ones load lazily if they were written."""
        if self._maps is None:
            raise self._lacks("maps")
        return to_dataset(self._maps, partial(self._path, "maps"))

    @cached_property
    def stations(self) -> "gpd.GeoDataFrame":
        """The table of stations as a GeoDataFrame."""
        import geopandas as gpd

        if "stations" not in self.tables:
            raise self._lacks("stations")
        table = self.tables["stations"]
        places = gpd.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
        places[table["lon"].isna().to_numpy()] = None
        return gpd.GeoDataFrame(table, geometry=places)

    @property
    def regions(self) -> "pd.DataFrame":
        if "regions" not in self.tables:
            raise self._lacks("regions")
        return self.tables["regions"]

    def __repr__(self) -> str:
        parts = [f"tables {', '.join(self.tables) or 'none'}", f"{len(self.warnings)} warnings"]
        if self._maps:
            parts.append("maps")
        if self.windows:
            parts.append(f"{len(self.windows)} windows")
        return f"<lmap result{f' in {self.folder}' if self.folder else ''}: {'; '.join(parts)}>"


def _window_result(run: Run, output: WindowOutput, tables: Tables, study: object) -> Result:
    """The only window of a run also has the `tables` and the warnings of the whole."""
    is_only = not output.folder
    return Result(
        tables | output.tables if is_only else output.tables,
        tuple(run.warnings if is_only else output.warnings),
        run.out and Path(run.out, output.folder),
        output.model,
        _maps=output.maps,
        _output=output if output.model or study else None,
        _study=study,
        _run=run if output.model else None,
        _window=output.folder,
    )


def result_of(
    run: Run, windows: Sequence[WindowOutput], tables: Tables, study: object = None
) -> Result:
    """Of a run that has ended. `tables` belong to no one window."""
    results = {output.folder: _window_result(run, output, tables, study) for output in windows}
    if "" in results:
        return results[""]._settled()
    return Result(tables, tuple(run.warnings), run.out, windows=results)._settled()
