"""Whole processes, timed and weighed, with peers taking turns in the same run."""

import compileall
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
LMAP = [sys.executable, "-m", "lmap"]
EARLIER_RELEASE = os.environ.get("LMAP_RELEASE", "8cebd91")  # the commit of 0.2.0
REPEATS = int(os.environ.get("LMAP_REPEATS", 3))


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str = ""


def once(command: Sequence[object]) -> Cost:
    """Run a command under a small parent, since a child's peak memory starts at its parent's."""
    weigh = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "status = subprocess.call(sys.argv[1:]);"
        "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss;"
        "print(time.perf_counter() - start, peak);"
        "sys.exit(status)"
    )
    os.sync()
    done = subprocess.run(
        [sys.executable, "-S", "-c", weigh, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    *output, seconds, kilobytes = done.stdout.rsplit(maxsplit=2)
    return Cost(float(seconds), float(kilobytes) / 1024, "".join(output))


def race(
    commands: Mapping[str, Sequence[object]],
    repeats: int = REPEATS,
    before: Callable[[str], object] | None = None,
) -> dict[str, Cost]:
    """Each command's median time and highest peak of memory. `before` is given its name."""

    def run(name: str) -> Cost:
        if before:
            before(name)
        return once(commands[name])

    rounds = [{name: run(name) for name in commands} for _ in range(repeats)]
    return {
        name: Cost(
            statistics.median(costs[name].seconds for costs in rounds),
            max(costs[name].megabytes for costs in rounds),
            rounds[-1][name].output,
        )
        for name in commands
    }


def median_seconds(function, repeats: int = REPEATS) -> float:
    """For work that takes less time than starting Python."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peer_python() -> str:
    """The Python that has the peers, which `make benchmarks` keeps apart from lmap's."""
    return os.environ.get("LMAP_PEERS", str(HERE.parent / ".venv-peers" / "bin" / "python"))


def real_data() -> Path:
    """The folder of published networks that the tests read too."""
    folder = Path(os.environ.get("LMAP_REAL_DATA", HERE.parents[1] / "shared" / "data"))
    if not folder.is_dir():
        raise SystemExit(f"The real data sets are not in {folder}. Set LMAP_REAL_DATA.")
    return folder


def network(name: str):
    """The records of one of the published networks."""
    import lmap

    folder = real_data() / "networks"
    return lmap.read_records(
        folder / f"{name}_monthly.csv.gz", stations=folder / f"{name}_stations.csv"
    )


def chile() -> list[object]:
    """The records and the extent of north-central Chile, as arguments."""
    return [real_data() / "chile" / "cr2_prAmon_2019.zip", "--bbox", -72.1, -34.9, -69.8, -29.0]


def compile_lmap(code: Path = HERE.parent) -> None:
    """As pip does when it installs a package, and so has done for the peers."""
    compileall.compile_dir(code / "lmap", quiet=1)


def earlier_release(folder: Path) -> list[object]:
    """The command of an earlier lmap, unpacked from the history. Both are compiled."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", EARLIER_RELEASE], cwd=HERE.parent)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for code in (folder, HERE.parent):
        compile_lmap(code)
    return ["env", "-C", folder, f"PYTHONPATH={folder}", *LMAP]


def scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="lmap-benchmark-")


def table(*headings: str) -> None:
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def machine() -> str:
    cores = len(os.sched_getaffinity(0))
    return f"{cores} cores, {platform.machine()}, Python {platform.python_version()}"
