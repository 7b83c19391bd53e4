"""`lmap map` of Chile's default model, against the cost of merely writing its output."""

from pathlib import Path

import numpy as np
import rasterio.warp
from harness import once, race, row, scratch, table
from maps import chile_model, floor, mapping, read, write_mean

from lmap.model.evaluation.estimate import evaluate
from lmap.model.storage.model_file import load_model
from lmap.surfaces.base import Points


def gaps(model: Path, mean: Path, out: Path) -> tuple[float, float]:
    """The most that 20,000 cells differ from the model solved at each: in points of deficit, and
    in percent of a return period."""
    with rasterio.open(mean) as raster:
        cells = tuple(np.random.default_rng(0).integers(raster.width, size=(2, 20_000)))
        x, y = raster.transform * (cells[1] + 0.5, cells[0] + 0.5)
        lon, lat = map(np.array, rasterio.warp.transform(raster.crs, "EPSG:4326", x, y))
    exact = evaluate(load_model(model), Points.at(lon, lat, read(mean)[cells].astype(float)))
    growth = {"deficit_T100": exact.quantile(100)}
    if (out / "maps" / "deficit_T100_lower.tif").exists():
        ends = ("deficit_T100_upper", "deficit_T100_lower")
        growth |= dict(zip(ends, exact.quantile_band(100), strict=True))
    points = max(
        np.abs(read(out / "maps" / f"{name}.tif")[cells] - 100 * (1 - values)).max()
        for name, values in growth.items()
    )
    period = read(out / "maps" / "return_period_40pct_of_normal.tif")[cells]
    percent = 100 * np.abs(period * np.maximum(exact.probability(0.4), 1e-3) - 1).max()
    assert points < 0.02 and percent < 0.5, (points, percent)
    return points, percent


def main() -> None:
    with scratch() as name:
        folder = Path(name)
        model = chile_model(folder / "chile")
        table("cells", "layers", "seconds", "floor, s", "ratio", "peak MB", "gap, points", "gap, %")
        for side, layers in (
            (2000, "return-period,deficit,bands"),
            (4000, "return-period,deficit"),
        ):
            mean, out = write_mean(folder / f"{side}.tif", side), folder / str(side)
            once(command := mapping(model, mean, out, layers))
            points, percent = gaps(model, mean, out)
            ours, least = race({"lmap": command, "floor": floor(mean, out)}).values()
            row(
                f"{side} x {side}",
                len(list(out.glob("maps/*.tif"))),
                *(f"{cost.seconds:.1f}" for cost in (ours, least)),
                f"{ours.seconds / least.seconds:.2f}",
                f"{ours.megabytes:.0f}",
                f"{points:.4f}",
                f"{percent:.3f}",
            )
        large = once(mapping(model, write_mean(folder / "large.tif", 12650), folder / "large"))
        table("160 million cells, seconds", "times 16 million", "peak MB")
        row(f"{large.seconds:.0f}", f"{large.seconds / ours.seconds:.1f}", f"{large.megabytes:.0f}")


if __name__ == "__main__":
    main()
