"""The records as one long CSV table, which reads back as the same records."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lmap.errors import LmapError
from lmap.output.tables import write_table
from lmap.records.dates import WHOLE_YEAR
from lmap.records.places import FIELDS


def long_table(records: xr.Dataset) -> pd.DataFrame:
    """A row for each known month, and for each total that is known only by the year."""
    monthly = records["precipitation"].values
    years = records["time"].dt.year.values[::12]
    values = np.full((len(monthly), len(years), 13), np.nan)
    values[..., :12] = monthly.reshape(len(monthly), -1, 12)
    if "annual" in records:
        values[..., 12] = records["annual"].reindex(year=years).transpose("station", "year").values
    station, year, month = np.nonzero(np.isfinite(values))
    columns = {
        "station": records["station"].values[station],
        "year": years[year],
        "month": np.array([*range(1, 13), WHOLE_YEAR], dtype=object)[month],
        "precipitation": values[station, year, month],
    }
    for name in FIELDS:
        about = records[name].values
        if about.astype(bool).any() if name == "name" else np.isfinite(about).any():
            columns[name] = about[station]
    return pd.DataFrame(columns)


def check_target(
    out: Path, inputs: Iterable[Path], *, overwrite: bool, flag: str = "--out", kind: str = ".csv"
) -> None:
    """Refuse a file that the option `flag` may not write."""
    if out.is_dir():
        raise LmapError(f"{flag} {out} is a folder. It must name a file, such as monthly{kind}.")
    if out.suffix.lower() not in (kind, ".txt", ""):
        raise LmapError(f"{flag} {out} must end in {kind}, as that is what lmap writes there.")
    for path in inputs if out.exists() else ():
        places = [out.resolve(), *out.resolve().parents, *out.absolute().parents]
        # A layout in a folder of records is not read as one of them.
        if any(path.samefile(place) for place in (places if kind == ".csv" else places[:1])):
            raise LmapError(f"{flag} {out} is one of the inputs. Choose another name or folder.")
    if out.exists() and not out.is_file():
        raise LmapError(f"{flag} {out} is not an ordinary file. Choose another name.")
    if out.exists() and not overwrite:
        raise LmapError(f"{out} exists. Add --overwrite to replace it, or choose another {flag}.")


def write_whole(content: pd.DataFrame | str, out: Path) -> None:
    """`out` holds either all of the table or text, or what it held before."""
    target = out.resolve()
    draft = target.with_name(f".lmap-{uuid.uuid4().hex}.part")
    try:
        if isinstance(content, str):
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(content, encoding="utf-8")
        else:
            write_table(content, draft)
        draft.replace(target)
    except OSError as error:
        is_held = isinstance(error, PermissionError) and target.exists()
        remedy = " If Excel or QGIS has it open, close it there." if is_held else ""
        raise LmapError(f"{out} cannot be written: {error.strerror}.{remedy}") from None
    finally:
        if os.path.exists(draft):  # noqa: PTH110 (never raises)
            draft.unlink()
