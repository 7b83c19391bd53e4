"""gauges.json: what later commands need to know of an atlas's gauges. It holds no records.

In memory it is a table by station, with the `COLUMNS` and the twelve `NORMALS` in mm. `years` and
`mean` are those of the window's totals, and the normals rest on `first_year` to `last_year`.
"""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lmap.errors import LmapError
from lmap.output.tables import unguard

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

GAUGES_FILE = "gauges.json"
FORMAT_VERSION = 1
COLUMNS = {"station": str, "lon": float, "lat": float, "years": float, "mean": float, "used": bool}
NORMALS = [f"normal_{month:02d}" for month in range(1, 13)]
_SINCE_VERSION_1 = ["first_year", "last_year", *NORMALS]
_LEAST_YEARS = 5  # behind a monthly normal


def gauge_table(stations: "pd.DataFrame", records: "xr.Dataset") -> "pd.DataFrame":
    """From a window's table of stations, and the screened records that it was fitted to."""
    rain = records["precipitation"].sel(station=stations["station"].to_numpy())
    monthly = rain.transpose("station", "time").values.reshape(len(stations), -1, 12)
    is_known = np.isfinite(monthly)
    counts = is_known.sum(axis=1)
    normals = np.nansum(monthly, axis=1) / np.where(counts >= _LEAST_YEARS, counts, np.nan)
    has_year = is_known.any(axis=2)
    years = records["time"].dt.year.values[::12]
    return stations[list(COLUMNS)].assign(
        first_year=years[has_year.argmax(axis=1)],
        last_year=years[::-1][has_year[:, ::-1].argmax(axis=1)],
        **dict(zip(NORMALS, normals.round(2).T, strict=True)),
    )


def save_gauges(gauges: "pd.DataFrame", folder: Path) -> None:
    columns = gauges.astype(object).where(gauges.notna(), None).to_dict("list")
    entries = {"format": "lmap-gauges", "format_version": FORMAT_VERSION, **columns}
    lines = [f" {json.dumps(key)}: {json.dumps(values)}" for key, values in entries.items()]
    (folder / GAUGES_FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _from_json(path: Path) -> "pd.DataFrame":
    import pandas as pd  # slow to import

    entries = json.loads(path.read_bytes())
    if entries["format_version"] > FORMAT_VERSION:
        raise LmapError(f"{path} is from a newer lmap. Upgrade lmap.")
    types = COLUMNS | dict.fromkeys(_SINCE_VERSION_1, float)
    return pd.DataFrame({name: entries[name] for name in types}).astype(types)


def _from_stations_table(path: Path) -> "pd.DataFrame":
    """Atlases before 0.3.0 have no gauges.json, and so no monthly normals."""
    import pandas as pd

    blank = {name: [""] for name, kind in COLUMNS.items() if kind is float}
    table = pd.read_csv(
        path, usecols=[*COLUMNS], dtype=COLUMNS, keep_default_na=False, na_values=blank
    )
    table["station"] = table["station"].map(unguard)
    return table.reindex(columns=[*COLUMNS, *_SINCE_VERSION_1])


def load_gauges(folder: Path) -> "pd.DataFrame | None":
    """Those of a window's folder. An atlas that was not made from gauges has none."""
    readers = {GAUGES_FILE: _from_json, "tables/stations.csv": _from_stations_table}
    for name, read in readers.items():
        path = folder / name
        if not path.exists():
            continue
        try:
            gauges = read(path)
            if gauges["station"].is_unique:
                return gauges
        except LmapError:
            raise
        except (ValueError, KeyError, TypeError):
            pass
        raise LmapError(
            f"{path} is not as lmap wrote it, and holds the gauges' normals. Restore it, or build "
            "the atlas again."
        )
    return None
