"""What `lmap.spi` and `lmap.spei` return."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import xarray as xr

from lmap.output.run import Run
from lmap.products.indices.netcdf import read_back
from lmap.rasters.blocks import Rendered
from lmap.results import Result
from lmap.types import Tables


@dataclass(frozen=True, eq=False)
class IndexOutput:
    """What a run made. Each of `index` and `fit` is a dataset, or the name of its file."""

    tables: Tables
    maps: Rendered | None
    index: xr.Dataset | str
    fit: xr.Dataset | str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndexResult(Result):
    """A result that also has the index and its fit."""

    _index: xr.Dataset | str
    _fit: xr.Dataset | str

    @classmethod
    def _of(cls, run: Run, output: IndexOutput) -> Self:
        """Of a run that has ended."""
        result = cls(
            output.tables,
            run.warnings,
            run.out,
            _maps=output.maps,
            _index=output.index,
            _fit=output.fit,
        )
        return result._settled()

    def _dataset(self, held: xr.Dataset | str) -> xr.Dataset:
        if not isinstance(held, str):
            return held
        assert self._written is not None
        return read_back(partial(self._written.path, held), lazy=not self._written.is_kept)

    @cached_property
    def fit(self) -> xr.Dataset:
        """The fit by scale, calendar month and place, as its file holds it."""
        return self._dataset(self._fit)


class SpiResult(IndexResult):
    @cached_property
    def spi(self) -> xr.Dataset:
        """spi_01m, spi_03m, ... by time and place. A large cube's loads lazily if written."""
        return self._dataset(self._index)


class SpeiResult(IndexResult):
    @cached_property
    def spei(self) -> xr.Dataset:
        """spei_01m, spei_03m, ... and pet, by time and place. A large cube's loads lazily."""
        return self._dataset(self._index)
