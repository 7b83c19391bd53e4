"""Opening NetCDF and HDF5 files and Zarr stores."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lmap.errors import LmapError
from lmap.rasters.reader.files import GridFile

if TYPE_CHECKING:
    import xarray as xr

_DAMAGE = (OSError, RuntimeError, ValueError, LookupError, EOFError)
# What netCDF4 raises for a broken attribute, and xarray for a senseless one.
DECODING = (AttributeError, TypeError)


@contextmanager
def damage_reported(name: object, also: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    try:
        yield
    except LmapError:
        raise
    except _DAMAGE + also as error:
        raise LmapError(
            f"{name} is damaged or cannot be read ({error}). Copy or download it again."
        ) from None


def _check_whole(path: Path) -> None:
    """The NetCDF library reads the lost end of a classic file as zeros, which here is no rain."""
    with path.open("rb") as file:
        if file.read(3) != b"CDF":
            return
    import netCDF4

    with netCDF4.Dataset(path) as dataset:
        variables: list[Any] = list(dataset.variables.values())
        needed = sum(int(variable.size) * variable.dtype.itemsize for variable in variables)
        for owner in [dataset, *variables]:  # at least this much is header
            needed += sum(12 + len(key) + _length(owner.getncattr(key)) for key in owner.ncattrs())
        needed += 32 + 12 * len(dataset.dimensions) + 32 * len(variables)
    if (size := path.stat().st_size) < needed:
        raise EOFError(f"it has {size:,} bytes, and its header promises {needed:,} or more")


def _length(attribute: Any) -> int:
    return len(attribute) if isinstance(attribute, str) else int(getattr(attribute, "nbytes", 0))


def _only_group(path: Path) -> str | None:
    """The one group that has variables, where IMERG and other HDF5 files keep their grids."""
    import netCDF4

    with netCDF4.Dataset(path) as dataset:
        names = [name for name, group in dataset.groups.items() if group.variables]
    return names[0] if len(names) == 1 else None


def open_dataset(source: Path | GridFile) -> "xr.Dataset":
    """Lazy, with its times left as numbers. Its encoding's `source` is the file's own name."""
    import xarray as xr

    file = source if isinstance(source, GridFile) else GridFile(source)
    how: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    with damage_reported(file, DECODING), warnings.catch_warnings():
        # Climate models often declare two codes for no value, and both are rightly taken as such.
        warnings.filterwarnings("ignore", "variable .* has multiple fill values")
        if file.path.is_dir():
            if not find_spec("zarr"):
                raise LmapError(f"{file} is a Zarr store. To read it: pip install zarr")
            dataset = xr.open_dataset(file.path, engine="zarr", consolidated=False, **how)
        else:
            _check_whole(path := file.for_netcdf())
            dataset = xr.open_dataset(path, engine="netcdf4", **how)
            if not dataset.data_vars and (group := _only_group(path)):
                dataset.close()
                about = dataset.attrs
                dataset = xr.open_dataset(path, engine="netcdf4", group=group, **how)
                dataset.attrs = about | dataset.attrs
    dataset.encoding["source"] = file.name
    return dataset
