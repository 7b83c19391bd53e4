"""Running a stage over every window."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from lmap.core.feedback import collect_warnings, progress
from lmap.core.windows import Window
from lmap.products.atlas.study import WindowResults


def for_each(
    windows: list[WindowResults],
    label: str,
    stage: Callable[[WindowResults], WindowResults | None],
    threads: int = 1,
) -> list[WindowResults]:
    """Run a stage on each window. Among several, a window's warnings stay with that window."""
    if not windows[0].folder:
        with progress(label, 0):  # only names the stage, which may have bars of its own
            pass
        return [done for done in [stage(windows[0])] if done]

    def run(results: WindowResults) -> list[WindowResults]:
        with collect_warnings(hold=True) as warnings:
            done = stage(results)
        return [replace(done, warnings=[*done.warnings, *warnings])] if done else []

    finished, pool = [], ThreadPoolExecutor(threads)
    try:
        with progress(label, len(windows)) as advance:
            # The first goes alone, so that what is built on first use is built once.
            for batch, each in (
                (windows[:1], map),
                (windows[1:], pool.map if threads > 1 else map),
            ):
                for done in each(run, batch):
                    finished += done
                    advance()
    finally:
        pool.shutdown(cancel_futures=True)
    return finished


def windows_of(settings: Any) -> list[WindowResults]:
    """An empty part for each duration and start month."""
    windows = [
        Window(d, m) for d in sorted(settings.durations) for m in sorted(settings.start_months)
    ]
    return [
        WindowResults(window, window.name if len(windows) > 1 else "", {}) for window in windows
    ]
