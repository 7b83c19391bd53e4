"""How the library reports without printing: details, notes, caveats, warnings and progress.

The terminal shows notes and warnings, and with --verbose the details and caveats too.
"""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from lmap.errors import LmapCaveat, LmapWarning

Advance = Callable[[], None]
ProgressBar = Callable[[str, int], AbstractContextManager[Advance]]

logger = logging.getLogger("lmap")
progress_bar: ContextVar[ProgressBar | None] = ContextVar("progress_bar", default=None)
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_held: ContextVar[bool] = ContextVar("held", default=False)


class Caveat(str):
    """A collected warning that asks nothing of the user."""


def detail(message: str) -> None:
    """Say how something was understood or done, for those who want to know."""
    if not _held.get():
        logger.debug(message)


def note(message: str) -> None:
    """Mark a main step or a result. The command line prints it; Python logs it."""
    if not _held.get():
        logger.info(message)


def _report(message: str, category: type[LmapWarning]) -> None:
    collectors = _collectors.get()
    is_repeated = bool(collectors) and message in collectors[0]
    for collector in collectors:
        if message not in collector:
            collector.append(message)
    if not (_held.get() or is_repeated):
        warnings.warn(message, category, stacklevel=3)


def warn(message: str) -> None:
    """Report something that the user should check or change, and say how."""
    _report(message, LmapWarning)


def caveat(message: str) -> None:
    """Report a limit of the result that the user can do nothing about, or need not.

    Like any warning it goes into the report, run.json and the result's `warnings`.
    """
    _report(Caveat(message), LmapCaveat)


@contextmanager
def collect_warnings(*, hold: bool = False) -> Iterator[list[str]]:
    """Gather the warnings given inside; with `hold`, nobody else hears them or the notes."""
    found: list[str] = []
    collectors = _collectors.set((found,) if hold else (*_collectors.get(), found))
    held = _held.set(hold or _held.get())
    try:
        yield found
    finally:
        _held.reset(held)
        _collectors.reset(collectors)


def progress(label: str, total: int) -> AbstractContextManager[Advance]:
    """A context that gives a function to call after each of `total` steps."""
    bar = progress_bar.get()
    return bar(label, total) if bar and not _held.get() else nullcontext(lambda: None)


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "cell"), count(1200, "cell")
    ('1 cell', '1,200 cells')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few of a list, for a message.

    >>> some("abcdefg", 2)
    'a, b and 5 more'
    """
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
