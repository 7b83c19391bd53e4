"""Notes, warnings, progress and errors on the terminal."""

import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from lmap.core.feedback import Advance, count, logger, note, progress_bar
from lmap.errors import LmapCaveat, LmapError, LmapWarning


class _UserError(click.ClickException):
    def __init__(self, error: LmapError) -> None:
        super().__init__(str(error))
        self.exit_code = error.status  # type: ignore[misc]


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stdout, flush=True)


@contextmanager
def _bar(label: str, total: int) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task(label, total=total)
        yield lambda: bars.advance(task)


def _terminate(number: int, frame: Any) -> NoReturn:
    """Unwind as Ctrl-C does, so that the unfinished output is cleared away."""
    raise SystemExit(128 + number)


def _allow_any_name() -> None:
    """Windows redirects output in a code page, which lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


@contextmanager
def reporting(*, quiet: bool, verbose: bool = True) -> Iterator[None]:
    """A command that writes no run.json is `verbose`, as its caveats have nowhere else to go."""
    unshown: list[object] = []
    _allow_any_name()
    handler, level = _Notes(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if quiet else logging.DEBUG if verbose else logging.INFO)
    bar = progress_bar.set(_bar if sys.stderr.isatty() and not quiet else None)
    on_main_thread = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, _terminate) if on_main_thread else None
    try:
        with warnings.catch_warnings():
            usual = warnings.showwarning

            def show(message: Any, category: Any, *where: Any, **more: Any) -> None:
                if issubclass(category, LmapCaveat) and not verbose:
                    unshown.append(message)
                elif issubclass(category, LmapWarning):
                    print(f"Warning: {message}", file=sys.stderr, flush=True)
                else:
                    usual(message, category, *where, **more)

            warnings.simplefilter("always", LmapWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            yield
        if unshown:
            lesser = count(len(unshown), "lesser warning")
            note(f"run.json lists {lesser} as well, which --verbose prints.")
    except LmapError as error:
        raise _UserError(error) from None
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)
        progress_bar.reset(bar)
        logger.removeHandler(handler)
        logger.setLevel(level)
