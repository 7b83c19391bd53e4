"""`lmap map` against the cost of merely writing its output, against R's terra, and at scale."""

import shutil
import sys
from pathlib import Path

import numpy as np
import rasterio
from harness import HERE, LMAP, once, race, row, scratch, table
from rasterio.transform import Affine
from rasterio.windows import Window

# Regional ratios as in north-central Chile: ratio = alpha * exp(-beta * mean) + delta.
L_CV, L_SKEW = (0.312, 0.0045, 0.228), (0.3, 0.0026, 0.045)
FAMILIES = ("gaucho", "glo", "gev", "gno", "pe3")


def write_mean(path: Path, side: int) -> None:
    """Wetter to the south, with ridges and fine relief; 50 to 1500 mm, hardly two cells alike."""
    rng = np.random.default_rng(0)
    layout = {"width": side, "height": side, "count": 1, "dtype": "float32", "nodata": -9999}
    place = {"crs": "EPSG:32719", "transform": Affine(100, 0, 200_000, 0, -100, 6_800_000)}
    storage = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate"}
    x = np.arange(side) / side
    with rasterio.open(path, "w", zlevel=1, **layout, **place, **storage) as raster:
        for top in range(0, side, 512):
            y = x[top : top + 512, None]
            relief = 0.35 * np.sin(17 * x + 5 * y) * np.cos(11 * y) + 0.1 * np.sin(140 * x + 90 * y)
            mean = 80 * np.exp(2.5 * y + relief + rng.normal(0, 0.01, (len(y), side)))
            raster.write(mean.astype("float32"), 1, window=Window(0, top, side, len(y)))


def write_model(folder: Path, family: str) -> Path:
    """The model that lmap fits to a table of regions lying on the two curves."""
    import pandas as pd

    import lmap

    means = np.array([40.0, 100, 200, 350, 600, 1000, 1600])
    ratios = {"l_cv": L_CV, "l_skew": L_SKEW}
    regions = pd.DataFrame({n: a * np.exp(-b * means) + d for n, (a, b, d) in ratios.items()})
    write_mean(folder / "tiny.tif", 8)
    options = {"distribution": family, "layers": "mean", "no_report": True, "out": folder / family}
    lmap.map_layers(region_table=regions.assign(mean=means), mean=folder / "tiny.tif", **options)
    return folder / family / "model.json"


def mapping(model: Path, mean: Path, out: Path) -> list[object]:
    layers = ["--layers", "return-period,deficit", "--no-report", "--overwrite"]
    return [*LMAP, "map", "--model", model, "--mean", mean, "--out", out, *layers]


def read(path: Path) -> np.ndarray:
    with rasterio.open(path) as raster:
        return raster.read(1)


def speed(folder: Path, models: dict[str, Path], mean: Path) -> None:
    commands = {
        family: mapping(models[family], mean, folder / f"out-{family}") for family in FAMILIES
    }
    for family in ("gaucho", "glo"):
        once(commands[family])
        (arrays := folder / f"arrays-{family}").mkdir()
        for path in (folder / f"out-{family}" / "maps").glob("*.tif"):
            np.save(arrays / path.stem, read(path))
        commands[f"floor {family}"] = [sys.executable, HERE / "peers" / "floor.py", mean, arrays]
    if shutil.which("Rscript"):
        (theirs := folder / "terra").mkdir()
        commands["terra"] = ["Rscript", HERE / "peers" / "terra.R", mean, theirs, *L_CV, *L_SKEW]
        once(commands["terra"])
        for path in (folder / "out-glo" / "maps").glob("*.tif"):
            np.testing.assert_allclose(read(path), read(theirs / path.name), rtol=1e-4)
    costs = race(commands)
    table("16 million cells, 9 layers", "seconds", "yardstick", "its seconds", "ratio")
    pairs = [(f, f"floor {f}") for f in FAMILIES[:2]] + [(f, "gaucho") for f in FAMILIES[2:]]
    for ours, other in [*pairs, ("glo", "terra")]:
        if other in costs:
            a, b = costs[ours].seconds, costs[other].seconds
            row(ours, f"{a:.2f}", other, f"{b:.2f}", f"{a / b:.2f}")


def scale(folder: Path, model: Path, mean: Path) -> None:
    write_mean(large := folder / "large.tif", 12650)
    sizes = {"16 million": mean, "160 million": large}
    costs = race({name: mapping(model, path, folder / name) for name, path in sizes.items()})
    table("cells, Gaucho", "seconds", "peak MB")
    for name, cost in costs.items():
        row(name, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}")
    small, big = costs.values()
    row("ratio", f"{big.seconds / small.seconds:.1f}", f"{big.megabytes / small.megabytes:.2f}")


def main() -> None:
    with scratch() as name:
        folder = Path(name)
        write_mean(mean := folder / "mean.tif", 4000)
        models = {family: write_model(folder, family) for family in FAMILIES}
        speed(folder, models, mean)
        scale(folder, models["gaucho"], mean)


if __name__ == "__main__":
    main()
