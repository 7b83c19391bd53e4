"""What `lmap.spi` returns."""

from dataclasses import dataclass
from functools import cached_property, partial

import xarray as xr

from lmap.products.indices.netcdf import read_back
from lmap.results import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpiResult(Result):
    """A result that also has the index and its fit."""

    # Each is a dataset, or the name of its file in the folder.
    _spi: xr.Dataset | str
    _fit: xr.Dataset | str

    def _dataset(self, held: xr.Dataset | str) -> xr.Dataset:
        if not isinstance(held, str):
            return held
        assert self._written is not None
        return read_back(partial(self._written.path, held), lazy=not self._written.is_kept)

    @cached_property
    def spi(self) -> xr.Dataset:
        """spi_01m, spi_03m, ... by time and place. A large cube's loads lazily if written."""
        return self._dataset(self._spi)

    @cached_property
    def fit(self) -> xr.Dataset:
        """The fit by scale, calendar month and place, as spi_fit.nc holds it."""
        return self._dataset(self._fit)
