"""The floor: GDAL reads the input and writes arrays that are already finished as COGs."""

import os
import sys
from pathlib import Path

import numpy as np
import rasterio

os.environ["COG_TMP_COMPRESSION"] = "NONE"  # as lmap sets it
mean, arrays = sys.argv[1:]
with rasterio.open(mean) as source:
    source.read(1)
    profile = source.meta | {"driver": "COG", "compress": "DEFLATE", "level": 1, "num_threads": 2}
for path in Path(arrays).glob("*.npy"):
    with rasterio.open(
        path.with_suffix(".tif"), "w", overview_resampling="AVERAGE", **profile
    ) as layer:
        layer.write(np.load(path, mmap_mode="r")[None])
