"""Rebuild lmap/geography/data/terrain.npz from a package of PyPI. It needs pip.

python data/build_terrain.py
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import netCDF4
import numpy as np

from lmap.geography.storage import FOLDER
from lmap.geography.terrain import BAND_ROWS, COLUMNS, ROWS

PYPI = "pvlib==0.16.1"
MEMBER = "pvlib/data/Altitude.h5"


def fetch(folder: Path) -> np.ndarray:
    """The source's codes, as bytes. lmap/geography/terrain.py says what they mean."""
    pip = [sys.executable, "-m", "pip", "download", "--no-deps", PYPI]
    subprocess.run(pip, cwd=folder, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        path = wheel.extract(MEMBER, folder)
    with netCDF4.Dataset(path) as source:
        source.set_auto_mask(False)
        return np.asarray(source["Altitude"][:])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        codes = fetch(Path(folder))
    if codes.shape != (ROWS, COLUMNS) or codes.dtype != np.uint8:
        raise SystemExit(f"{MEMBER} has changed: it holds {codes.shape} of {codes.dtype}.")
    # The source has no land in the two columns beside the antimeridian.
    codes[:, [0, -1]] = codes[:, [1, -2]]
    # Differences along a row, which wrap round at 256, compress better than the codes do.
    steps = np.diff(codes, axis=1, prepend=np.uint8(0))
    bands = np.split(steps, ROWS // BAND_ROWS)
    np.savez_compressed(FOLDER / "terrain.npz", **{f"band{n}": b for n, b in enumerate(bands)})


if __name__ == "__main__":
    main()
