"""What `lmap.spi` returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from lmap.results import Result

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpiResult(Result):
    """A result that also has the index and its fit."""

    _load_spi: Callable[[], "xr.Dataset"]
    _load_fit: Callable[[], "xr.Dataset"]

    @cached_property
    def spi(self) -> "xr.Dataset":
        """spi_01m, spi_03m, ... by time and place. A cube's loads lazily if it was written."""
        return self._load_spi()

    @cached_property
    def fit(self) -> "xr.Dataset":
        """The fit by scale, calendar month and place, as spi_fit.nc holds it."""
        return self._load_fit()
