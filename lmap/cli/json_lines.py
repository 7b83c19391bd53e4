"""`--json-lines`: progress, notes, warnings, errors and outputs, as one JSON object a line."""

import _thread
import json
import logging
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TextIO

import click

from lmap.core import __version__
from lmap.core.feedback import Advance, logger, progress_bar
from lmap.errors import LmapCaveat, LmapError, LmapWarning
from lmap.settings.registry import COMMANDS

FORMAT_VERSION = 1
_CANCEL_FILE = "--cancel-file"
_CANCELLED = 130


class _Report(logging.Handler):
    """The events of one command.

    How long a stage takes is not known beforehand, so each gets an equal share of the percents
    that are left among the stages that are expected.
    """

    def __init__(self, stream: TextIO, stages: int = 0) -> None:
        super().__init__()
        self._stream, self._stages, self._percent = stream, stages, 0.0
        self._steps: list[float] = []  # for each open bar, the percent at which its step will end
        self.outputs: dict[str, Any] = {"out": None, "files": []}

    def send(self, event: str, **fields: Any) -> None:
        self._stream.write(json.dumps({"event": event, **fields}) + "\n")
        self._stream.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send("note" if record.levelno > logging.DEBUG else "detail", text=record.getMessage())

    @contextmanager
    def bar(self, label: str, total: int) -> Iterator[Advance]:
        start, done = self._percent, 0
        if self._steps:  # a step may hold several bars, so each takes half of what it has left
            share = (self._steps[-1] - start) / 2
        else:
            share, self._stages = (100 - start) / max(self._stages, 2), self._stages - 1
        depth = len(self._steps)
        self._steps.append(start)

        def advance(steps: int = 1) -> None:
            nonlocal done
            done += steps
            reached, ahead = (start + share * min(n / max(total, 1), 1) for n in (done, done + 1))
            self._percent, self._steps[depth] = max(self._percent, reached), ahead
            percent = round(self._percent, 1)
            self.send("progress", stage=label, done=done, total=total, percent=percent)

        try:
            advance(0)
            yield advance
        finally:
            self._steps.pop()
            self._percent = max(self._percent, start + share)


_report: ContextVar[_Report | None] = ContextVar("report", default=None)


def is_on() -> bool:
    return _report.get() is not None


@contextmanager
def reporting() -> Iterator[None]:
    report, level = _report.get(), logger.level
    assert report is not None
    logger.addHandler(report)
    logger.setLevel(logging.DEBUG)
    bar = progress_bar.set(report.bar)
    try:
        with warnings.catch_warnings():
            usual = warnings.showwarning

            def show(message: Any, category: Any, *where: Any, **more: Any) -> None:
                if issubclass(category, LmapWarning):
                    event = "caveat" if issubclass(category, LmapCaveat) else "warning"
                    report.send(event, text=str(message))
                else:
                    usual(message, category, *where, **more)

            warnings.simplefilter("always", LmapWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    finally:
        progress_bar.reset(bar)
        logger.removeHandler(report)
        logger.setLevel(level)


def wrote(out: object) -> None:
    """Name the file, or the folder and its files, in the last event."""
    if (report := _report.get()) and isinstance(out, str | Path):
        from lmap.output.manifest import RUN_FILE, Earlier

        path = Path(out).absolute()
        run = Earlier.find(path) if path.is_dir() else None
        report.outputs = {"out": str(path), "files": [*run.files, RUN_FILE] if run else []}


def issued(summary: dict[str, Any]) -> None:
    """What a scheduler needs to know of a bulletin."""
    if report := _report.get():
        report.send("bulletin", **summary)


def answered(document: str, text: str | None) -> None:
    if report := _report.get():
        report.send("answer", text=text, result=json.loads(document))


@contextmanager
def _cancellable(file: Path | None) -> Iterator[None]:
    """SIGTERM, and `file` coming to exist, act as Ctrl-C does. Windows has only the file."""
    over = threading.Event()

    def watch(file: Path) -> None:
        while not over.wait(0.1):
            if file.exists():
                return _thread.interrupt_main()

    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, signal.default_int_handler) for number in numbers]
    if file:
        threading.Thread(target=watch, args=[file], daemon=True).start()
    try:
        yield
    finally:
        over.set()
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _run(group: click.Group, words: list[str], stream: TextIO, cancel: Path | None) -> int:
    """Ends with exactly one of the events done, error and cancelled."""
    report = _Report(stream, COMMANDS[words[0]].stages if words[0] in COMMANDS else 0)
    token = _report.set(report)
    try:
        with _cancellable(cancel), group.make_context("lmap", words) as context:
            group.invoke(context)
    except click.exceptions.Exit:  # after --help
        pass
    except click.ClickException as error:
        report.send("error", text=error.format_message(), status=LmapError.status)
        return LmapError.status
    except LmapError as error:
        report.send("error", text=str(error), status=error.status)
        return error.status
    except KeyboardInterrupt:
        report.send("cancelled")
        return _CANCELLED
    except Exception as error:
        text = f"lmap failed through a fault of its own: {type(error).__name__}: {error}"
        report.send("error", text=text, traceback=traceback.format_exc())
        return 1
    finally:
        _report.reset(token)
    report.send("done", **report.outputs)
    return 0


def _listed(line: bytes) -> list[str] | None:
    try:
        words = json.loads(line)
    except ValueError:
        return None
    return words if isinstance(words, list) and {*map(type, words)} == {str} else None


def session(group: click.Group, words: list[str]) -> int:
    """Run the command in `words`, or else one for each line of input. Gives the last status."""
    stream, cancel, status = sys.stdout, None, 0
    if _CANCEL_FILE in words[:-1]:
        at = words.index(_CANCEL_FILE)
        cancel, words = Path(words[at + 1]), words[:at] + words[at + 2 :]
    say = _Report(stream).send
    say("start", format="lmap-events", format_version=FORMAT_VERSION, version=__version__)
    with redirect_stdout(sys.stderr):  # whatever else is printed must not pass for an event
        for command in [words] if words else map(_listed, filter(bytes.strip, sys.stdin.buffer)):
            if command is None:
                say("error", text='Each line must be a JSON list of texts, like ["demo"].')
            status = 2 if command is None else _run(group, command, stream, cancel)
            if status == _CANCELLED:
                break
    return status
