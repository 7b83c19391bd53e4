"""What users wait for, with the default options and the report, against an earlier release.

    python benchmarks/waits.py [atlas] [query] [spi] [events] [regions] [bulletin]

Outputs are compared first: every file that the earlier release wrote must still be written, and
one table of each command must agree. The bulletin is new, so it is timed against its atlas.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from harness import LMAP, chile, earlier_release, once, race, real_data, row, scratch, table


@dataclass(frozen=True)
class Work:
    """The `table` must have the same `columns` in both releases, for nearly all of its rows."""

    arguments: list[object]
    table: str
    keys: list[str]
    columns: list[str]


def ceara() -> list[object]:
    folder = real_data() / "networks"
    return [folder / "ceara_monthly.csv.gz", "--stations", folder / "ceara_stations.csv"]


def works() -> dict[str, Work]:
    windows = ["--durations", "1,3,6,12,24,36", "--start-months", "all"]
    months = ["station", "year", "month", "scale"]
    return {
        "atlas": Work(ceara(), "tables/stations.csv", ["station"], ["mean", "l_cv"]),
        "spi": Work(ceara(), "tables/spi.csv", months, ["spi"]),
        "events": Work(ceara(), "tables/droughts.csv", ["station", "start"], ["deficit"]),
        "regions": Work(
            [*chile(), *windows], "06m_from_04/tables/stations.csv", ["station"], ["mean", "l_cv"]
        ),
    }


def compare(earlier: Path, now: Path, work: Work) -> None:
    """A few stations may differ, since false zeros are now left out by every command."""
    lost = [path for path in earlier.rglob("*") if not (now / path.relative_to(earlier)).exists()]
    assert not lost, lost[:10]
    theirs, ours = (pd.read_csv(out / work.table).set_index(work.keys) for out in (earlier, now))
    ours = ours.reindex(theirs.index)
    is_same = np.isclose(ours[work.columns], theirs[work.columns], atol=1e-4, equal_nan=True)
    assert is_same.mean() > 0.95, is_same.mean()


def show(label: str, commands: dict[str, list[object]], repeats: int | None = None) -> None:
    yardstick, now = (race(commands, repeats) if repeats else race(commands)).values()
    seconds = (f"{cost.seconds:.1f}" for cost in (now, yardstick))
    row(label, *seconds, f"{now.seconds / yardstick.seconds:.2f}", f"{now.megabytes:.0f}")


def main(asked: list[str]) -> None:
    table("command", "seconds", "the yardstick's", "ratio", "peak MB")
    with scratch() as name:
        folder = Path(name)
        programs = {"earlier": earlier_release(folder / "release"), "now": LMAP}

        def commands(command: str, arguments: list[object]) -> dict[str, list[object]]:
            return {
                age: [*lmap, command, *arguments, "--overwrite", "--out", folder / age / command]
                for age, lmap in programs.items()
            }

        for command, work in works().items():
            if command in asked or (command == "atlas" and {"query", "bulletin"} & set(asked)):
                for run in commands(command, work.arguments).values():
                    once(run)
                compare(folder / "earlier" / command, folder / "now" / command, work)
                show(command, commands(command, work.arguments))
        if "query" in asked:
            queries = {
                age: [*lmap, "query", folder / age / "atlas", "--at", -39.3, -5.2]
                for age, lmap in programs.items()
            }
            show("query", queries, repeats=7)
        if "bulletin" in asked:
            month = [folder / "now" / "atlas", ceara()[0], "--month", "2012-04"]
            runs = {"atlas": ceara(), "bulletin": month}
            show("bulletin", {name: commands(name, given)["now"] for name, given in runs.items()})


if __name__ == "__main__":
    main(sys.argv[1:] or [*works(), "query", "bulletin"])
