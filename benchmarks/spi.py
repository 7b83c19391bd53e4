"""`lmap spi` on a 480-month cube against climate_indices and xclim, from NetCDF to NetCDF.

    python benchmarks/spi.py [CELLS_ALONG_A_SIDE]

The peers' Python runs this same file, and each peer gets every core.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr
from harness import LMAP, once, peer_python, race, row, scratch, table

YEARS = (1981, 2020)
SCALES = (1, 3, 6, 12)
# xclim fits one cell at a time, so it gets a corner of the cube: a lower limit to its time.
XCLIM_SIDE = 20


def write_cube(path: Path, side: int) -> None:
    """A wet and a dry season, from 400 to 2000 mm a year, with rainless dry months."""
    rng = np.random.default_rng(0)
    wetness = np.linspace(0.4, 2, side)[:, None] * rng.uniform(0.9, 1.1, (side, side))
    rain = np.empty((480, side, side), "f4")
    for month in range(480):
        season = 1 + 0.8 * np.cos(np.pi * month / 6)
        shape = 0.8 + 1.5 * season * wetness
        drawn = rng.gamma(shape) * 83 * season * wetness / shape
        rain[month] = np.where(drawn < 1, 0, drawn)
    coords = {
        "time": np.arange(f"{YEARS[0]}-01", f"{YEARS[1] + 1}-01", dtype="M8[M]").astype("M8[ns]"),
        "lat": -20 - 0.05 * np.arange(side),
        "lon": 20 + 0.05 * np.arange(side),
    }
    xr.DataArray(rain, coords, name="pr", attrs={"units": "mm"}).to_netcdf(path)


def by_climate_indices(rain: xr.DataArray, family: str, scale: int) -> np.ndarray:
    from climate_indices import compute, indices

    kind = indices.Distribution["pearson" if family == "pe3" else family]
    result, values = np.empty(rain.shape, "f4"), rain.values

    def strip(top: int) -> None:
        part = values[:, top : top + 4].astype(float)
        monthly = compute.Periodicity.monthly
        result[:, top : top + 4] = indices.spi(
            part, scale, kind, YEARS[0], *YEARS, monthly, spatial_time_major=True
        )

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(strip, range(0, rain.shape[1], 4)))
    return result


def by_xclim(rain: xr.DataArray, family: str, scale: int) -> np.ndarray:
    """With its fastest fit, the approximate one."""
    from xclim.indices import standardized_precipitation_index

    corner = rain[:, :XCLIM_SIDE, :XCLIM_SIDE].assign_attrs(units="mm/d").chunk(lat=10)
    how = {"dist": family, "method": "APP", "fitkwargs": {"floc": 0}}
    found = standardized_precipitation_index(corner, freq="MS", window=scale, **how)
    return found.transpose(*rain.dims).values.astype("f4")


def run_peer(peer: str, family: str, cube: str, out: str) -> None:
    import logging
    import warnings

    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    rain = xr.load_dataarray(cube)
    compute = {"climate_indices": by_climate_indices, "xclim": by_xclim}[peer]
    found = {f"spi_{n:02d}m": (rain.dims, compute(rain, family, n)) for n in SCALES}
    xr.Dataset(found).to_netcdf(out)


def largest_gap(ours: Path, theirs: Path, family: str) -> tuple[float, float]:
    """Where the methods are the same, and the share of values that this is.

    They differ for Pearson III in calendar months with zeros or totals outside the fitted range.
    """
    gap, same, values = 0.0, 0, 0
    with (
        xr.open_dataset(ours / "spi.nc") as index,
        xr.open_dataset(ours / "spi_fit.nc") as fits,
        xr.open_dataset(theirs) as peer,
    ):
        corner = {name: slice(peer.sizes[name]) for name in ("lat", "lon")}
        for scale, name in zip(SCALES, peer, strict=True):
            own, other = index[name].isel(corner).values, peer[name].values.clip(-3.09, 3.09)
            fit = fits.sel(scale=scale).isel(corner)
            alike = ((fit["floor"] + fit["zero_share"] == 0) | (family == "gamma")).values
            alike = np.tile(alike, (len(own) // 12, 1, 1)) & np.isfinite(own)
            gap = np.maximum(gap, np.abs(own - other)[alike].max())
            same, values = same + alike.sum(), values + np.isfinite(own).sum()
    return gap, same / values


def main(side: int = 300) -> None:
    print(f"\nSPI at scales {SCALES} on {side} x {side} cells by 480 months")
    table("distribution", "program", "seconds", "times lmap's", "peak MB", "largest difference")
    with scratch() as name:
        folder, cube = Path(name), Path(name, "cube.nc")
        write_cube(cube, side)
        for family, peers in (
            ("gamma", ["climate_indices", "xclim"]),
            ("pe3", ["climate_indices"]),
        ):
            options = ["--distribution", family, "--out", folder / "lmap", "--overwrite"]
            commands = {"lmap": [*LMAP, "spi", cube, *options]}
            for peer in peers:
                commands[peer] = [
                    peer_python(),
                    __file__,
                    peer,
                    family,
                    cube,
                    folder / f"{peer}.nc",
                ]
            for command in commands.values():
                once(command)
            gaps = {p: largest_gap(folder / "lmap", folder / f"{p}.nc", family) for p in peers}
            # Both peers' gamma fits here are Thom's approximation to maximum likelihood.
            if not max(gap for gap, _ in gaps.values()) < (0.1 if family == "gamma" else 0.01):
                raise SystemExit(f"The outputs differ: {gaps}")
            costs = race(commands)
            for program, cost in costs.items():
                part = f", {min(side, XCLIM_SIDE)} cells a side only" if program == "xclim" else ""
                gap = (
                    "{:.1e} over {:.0%} of values".format(*gaps[program]) if program in gaps else ""
                )
                ratio = f"{cost.seconds / costs['lmap'].seconds:.1f}"
                row(
                    family, program + part, f"{cost.seconds:.1f}", ratio, round(cost.megabytes), gap
                )


if __name__ == "__main__":
    if len(sys.argv) == 5:
        run_peer(*sys.argv[1:])
    else:
        main(*map(int, sys.argv[1:]))
