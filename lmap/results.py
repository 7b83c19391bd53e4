"""What the commands return in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lmap.model.storage.model_file import KEPT
from lmap.output.written import Written
from lmap.products.atlas.study import Study, WindowResults
from lmap.rasters.blocks import Rendered
from lmap.rasters.datasets import to_dataset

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
    _source: "tuple[Study, WindowResults] | None" = None  # what lmap.figures draws from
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
        kept = self._source[1].kept if self._source else None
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpiResult(Result):
    """A result that also has the index and its fit."""

    # Each is a dataset, or the name of its file in the folder.
    _spi: "xr.Dataset | str"
    _fit: "xr.Dataset | str"

    def _dataset(self, held: "xr.Dataset | str") -> "xr.Dataset":
        if not isinstance(held, str):
            return held
        from lmap.products.indices.netcdf import read_back  # xarray is slow to import

        assert self._written is not None
        return read_back(partial(self._written.path, held), lazy=not self._written.is_kept)

    @cached_property
    def spi(self) -> "xr.Dataset":
        """spi_01m, spi_03m, ... by time and place. A large cube's loads lazily if written."""
        return self._dataset(self._spi)

    @cached_property
    def fit(self) -> "xr.Dataset":
        """The fit by scale, calendar month and place, as spi_fit.nc holds it."""
        return self._dataset(self._fit)


def _window_result(study: Study, results: WindowResults) -> Result:
    return Result(
        results.tables if results.folder else study.tables | results.tables,
        tuple(results.warnings if results.folder else study.run.warnings),
        study.run.out and Path(study.run.out, results.folder),
        results.model,
        _maps=results.maps,
        _source=(study, results),
        _window=results.folder,
    )


def result_of(study: Study) -> Result:
    """Of a study whose run has ended."""
    if not study.windows[0].folder:
        return _window_result(study, study.windows[0])._settled()
    windows = {results.folder: _window_result(study, results) for results in study.windows}
    whole = Result(study.tables, tuple(study.run.warnings), study.run.out, windows=windows)
    return whole._settled()
