"""What a run makes for one window, and running a stage over every window."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar

from lmap.core.feedback import Caveat, caveat, collect_warnings, progress, warn
from lmap.core.windows import Window
from lmap.model.schema import Model
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain
from lmap.types import Tables

if TYPE_CHECKING:
    import pandas as pd

MOST_IN_FULL = 4  # windows; beyond this, each gets its page but no pictures and no PDF


@dataclass(frozen=True, eq=False)
class WindowOutput:
    """`folder` is the window's place in the output: "" if it is the only one.

    One with a `model` can serve as an atlas. It then has its `domain`, any `gauges`, and as `kept`
    the layers that were not asked for but that later commands need.
    """

    window: Window
    folder: str
    tables: Tables = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    maps: Rendered | None = None
    model: Model | None = None
    domain: Domain | None = None
    gauges: "pd.DataFrame | None" = None
    kept: Rendered | None = None


W = TypeVar("W", bound=WindowOutput)


def empty_outputs(kind: type[W], windows: Sequence[Window]) -> list[W]:
    if len(windows) == 1:
        return [kind(windows[0], "")]
    return [kind(window, window.name) for window in windows]


def for_each(
    windows: list[W], label: str, stage: Callable[[W], W | None], threads: int = 1
) -> list[W]:
    """Run a stage on each window. Among several, a window's warnings stay with that window."""
    if not windows[0].folder:
        with progress(label, 0):  # only names the stage, which may have bars of its own
            pass
        done = stage(windows[0])
        return [done] if done else []

    def run(output: W) -> W | None:
        with collect_warnings(hold=True) as warnings:
            done = stage(output)
        return done and replace(done, warnings=[*done.warnings, *warnings])

    pool = ThreadPoolExecutor(threads)
    try:
        with progress(label, len(windows)) as advance:
            finished = [run(windows[0])]  # alone, so that what is built on first use is built once
            advance()
            for output in (pool.map if threads > 1 else map)(run, windows[1:]):
                finished.append(output)
                advance()
    finally:
        pool.shutdown(cancel_futures=True)
    return [output for output in finished if output]


def relay_warnings(windows: Iterable[WindowOutput], *, as_caveats: bool = False) -> None:
    """Give the warnings that `for_each` held back, each under the name of its window."""
    for output in windows:
        for message in output.warnings:
            report = caveat if as_caveats or isinstance(message, Caveat) else warn
            report(f"{output.folder}: {message}")
