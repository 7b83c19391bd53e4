"""`lmap spi` and `lmap spei` on a 480-month cube against their peers, from NetCDF to NetCDF.

    python benchmarks/spi.py [CELLS_ALONG_A_SIDE] [spi|spei]

The peers' Python runs this same file. climate_indices is called on strips of the cube, on one
thread as it comes, and also on threads that this file starts for it. Its own command is timed too.
Every run writes to a place that is empty, so that none pays for deleting an earlier output.
"""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from harness import LMAP, compile_lmap, once, peer_python, race, row, scratch, table

YEARS = (1981, 2020)
MONTHS = 480
SCALES = (1, 3, 6, 12)
BOUND = 3.09
STRIP_ROWS = 10  # the fastest for climate_indices, of 1, 2, 4, 10 and 30
THREADS = "climate_indices on all cores"
ONE_THREAD = "climate_indices on one thread"
COMMAND = "the climate_indices command"
LMAP_ALONE = "lmap on one thread"
# These are so slow that they get one run on a corner of the cube, this many cells a side.
CORNERS = {"xclim": 20, COMMAND: 50}


@dataclass(frozen=True)
class Case:
    """The outputs must agree within the `tolerance` before anything is timed."""

    index: str
    options: tuple[str, ...]
    peers: tuple[str, ...]
    tolerance: float


CASES = {
    # Both peers fit gamma by Thom's approximation to maximum likelihood.
    "gamma": Case("spi", ("--distribution", "gamma"), (THREADS, "xclim"), 0.1),
    "pe3": Case("spi", ("--distribution", "pe3"), (THREADS,), 0.01),
    "given PET": Case("spei", (), (THREADS, ONE_THREAD, COMMAND), 0.01),
    # The peer averages a month's daylight, where lmap and R's SPEI take the middle day's.
    "Thornthwaite": Case("spei", ("--pet", "thornthwaite"), (THREADS, ONE_THREAD), 0.03),
}


def write_cube(path: Path, side: int, case: str) -> None:
    """A wet and a dry season, from 400 to 2000 mm a year, with rainless dry months."""
    rng = np.random.default_rng(0)
    wetness = np.linspace(0.4, 2, side)[:, None] * rng.uniform(0.9, 1.1, (side, side))
    rain = np.empty((MONTHS, side, side), "f4")
    warmth = np.empty_like(rain)
    for month in range(MONTHS):
        season = 1 + 0.8 * np.cos(np.pi * month / 6)
        shape = 0.8 + 1.5 * season * wetness
        drawn = rng.gamma(shape) * 83 * season * wetness / shape
        rain[month] = np.where(drawn < 1, 0, drawn)
    for month in range(MONTHS):
        warmth[month] = rng.normal(18 + 5 * np.cos(np.pi * month / 6) - wetness + month / MONTHS)
    coords = {
        "time": np.arange(f"{YEARS[0]}-01", f"{YEARS[1] + 1}-01", dtype="M8[M]").astype("M8[ns]"),
        "lat": -20 - 0.05 * np.arange(side),
        "lon": 20 + 0.05 * np.arange(side),
    }
    cube = xr.Dataset({"pr": (tuple(coords), rain, {"units": "mm"})}, coords)
    if case == "given PET":
        cube["pet"] = (tuple(coords), 5 * warmth, {"units": "mm"})
    if case == "Thornthwaite":
        cube["tas"] = (tuple(coords), warmth, {"units": "degC"})
    cube.to_netcdf(path)


def by_climate_indices(cube: xr.Dataset, case: str, threads: int) -> dict[int, np.ndarray]:
    from climate_indices import compute, indices

    monthly = compute.Periodicity.monthly
    family = indices.Distribution[{"gamma": "gamma", "pe3": "pearson"}.get(case, "loglogistic")]
    results = {scale: np.empty(cube["pr"].shape, "f4") for scale in SCALES}

    def strip(top: int) -> None:
        rows = slice(top, top + STRIP_ROWS)
        series = [cube["pr"].values[:, rows].astype(float)]
        if "pet" in cube:
            series.append(cube["pet"].values[:, rows].astype(float))
        if "tas" in cube:
            warmth = cube["tas"].values[:, rows].astype(float)
            latitude = np.broadcast_to(cube["lat"].values[rows, None], warmth.shape[1:])
            series.append(indices.pet(warmth, latitude, YEARS[0], spatial_time_major=True))
        index = getattr(indices, CASES[case].index)
        for scale, result in results.items():
            result[:, rows] = index(
                *series,
                scale=scale,
                distribution=family,
                periodicity=monthly,
                data_start_year=YEARS[0],
                calibration_year_initial=YEARS[0],
                calibration_year_final=YEARS[1],
                spatial_time_major=True,
            )

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(strip, range(0, cube.sizes["lat"], STRIP_ROWS)))
    return results


def by_xclim(cube: xr.Dataset, case: str) -> dict[int, np.ndarray]:
    """With its fastest fit, the approximate one."""
    from xclim.indices import standardized_precipitation_index

    corner = cube["pr"].assign_attrs(units="mm/d").chunk(lat=10)
    how = {"dist": case, "method": "APP", "fitkwargs": {"floc": 0}}
    results = {}
    for scale in SCALES:
        index = standardized_precipitation_index(corner, freq="MS", window=scale, **how)
        results[scale] = index.transpose(*corner.dims).values.astype("f4")
    return results


def by_command(cube: xr.Dataset, folder: Path) -> dict[int, np.ndarray]:
    """It has no option for the distribution, and fits two more beside the log-logistic."""
    command = [Path(sys.executable).with_name("climate_indices"), "--index", "spei"]
    command += ["--periodicity", "monthly", "--scales", *SCALES, "--multiprocessing", "all"]
    command += ["--calibration_start_year", YEARS[0], "--calibration_end_year", YEARS[1]]
    for option, name in (("precip", "pr"), ("pet", "pet")):
        cube[[name]].to_netcdf(folder / f"{name}.nc")
        command += [f"--netcdf_{option}", folder / f"{name}.nc", f"--var_name_{option}", name]
    command += ["--output_file_base", folder / "own"]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    results = {}
    for scale in SCALES:
        name = f"spei_loglogistic_{scale:02d}"
        index = xr.load_dataset(folder / f"own_{name}.nc")[name]
        results[scale] = index.transpose(*cube["pr"].dims).values
    return results


def run_peer(peer: str, case: str, path: str, out: str) -> None:
    import logging
    import warnings

    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    Path(out).mkdir()
    corner = slice(CORNERS.get(peer))
    cube = xr.open_dataset(path).isel(lat=corner, lon=corner).load()
    if peer == "xclim":
        results = by_xclim(cube, case)
    elif peer == COMMAND:
        results = by_command(cube, Path(out))
    else:
        threads = 1 if peer == ONE_THREAD else len(os.sched_getaffinity(0))
        results = by_climate_indices(cube, case, threads)
    dims = cube["pr"].dims
    named = {f"{CASES[case].index}_{n:02d}m": (dims, values) for n, values in results.items()}
    xr.Dataset(named).to_netcdf(Path(out) / "index.nc")


def largest_gap(ours: Path, theirs: Path, case: str) -> tuple[float, float]:
    """Where the methods are the same, and the share of values that this is.

    They differ for Pearson III in calendar months with zeros or totals outside the fitted range.
    """
    name = CASES[case].index
    gap = 0.0
    compared = 0
    values = 0
    with (
        xr.open_dataset(ours / f"{name}.nc") as index,
        xr.open_dataset(ours / f"{name}_fit.nc") as fits,
        xr.open_dataset(theirs / "index.nc") as peer,
    ):
        corner = {axis: slice(peer.sizes[axis]) for axis in ("lat", "lon")}
        for scale, variable in zip(SCALES, peer, strict=True):
            by_lmap = index[variable].isel(corner).values
            by_peer = peer[variable].values.clip(-BOUND, BOUND)
            is_alike = np.isfinite(by_lmap)
            values += is_alike.sum()
            if case == "pe3":
                fit = fits.sel(scale=scale).isel(corner)
                is_plain = (fit["floor"] + fit["zero_share"] == 0).values
                is_alike &= np.tile(is_plain, (MONTHS // 12, 1, 1))
            gap = np.maximum(gap, np.abs(by_lmap - by_peer)[is_alike].max())
            compared += is_alike.sum()
    return gap, compared / values


def compare(name: str, side: int, folder: Path) -> None:
    case = CASES[name]
    cube = folder / "cube.nc"
    write_cube(cube, side, name)
    # The peers draw nothing, so neither does lmap. It still writes its fit, maps and tables.
    by_lmap = [*LMAP, case.index, cube, *case.options, "--no-report"]
    commands = {"lmap": [*by_lmap, "--out", folder / "lmap"]}
    if ONE_THREAD in case.peers:
        commands[LMAP_ALONE] = [*by_lmap, "--workers", 1, "--out", folder / LMAP_ALONE]
    for peer in case.peers:
        commands[peer] = [peer_python(), __file__, peer, name, cube, folder / peer]
    costs = {program: once(command) for program, command in commands.items()}
    gaps = {peer: largest_gap(folder / "lmap", folder / peer, name) for peer in case.peers}
    if not all(gap < case.tolerance for gap, _ in gaps.values()):
        raise SystemExit(f"The outputs differ for {name}: {gaps}")
    raced = {program: commands[program] for program in commands if program not in CORNERS}
    costs |= race(raced, before=lambda program: shutil.rmtree(folder / program))
    for program, cost in costs.items():
        is_part = CORNERS.get(program, side) < side
        row(
            f"{case.index.upper()}, {name}",
            program + (f", {CORNERS[program]} cells a side only" if is_part else ""),
            f"{cost.seconds:.1f}",
            f"{cost.seconds / costs['lmap'].seconds:.1f}",
            round(cost.megabytes),
            "{:.1e} over {:.0%} of values".format(*gaps[program]) if program in gaps else "",
        )


def main(side: int | str = 300, only: str | None = None) -> None:
    print(f"\nIndices at scales {SCALES} on {side} x {side} cells by {MONTHS} months")
    table("index", "program", "seconds", "times lmap's", "peak MB", "largest difference")
    compile_lmap()
    for name, case in CASES.items():
        if only in (None, case.index):
            with scratch() as folder:
                compare(name, int(side), Path(folder))


if __name__ == "__main__":
    if len(sys.argv) == 5:
        run_peer(*sys.argv[1:])
    else:
        main(*sys.argv[1:])
