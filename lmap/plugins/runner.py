"""Running lmap as a child process, for both plugins. It needs the standard library only."""

from __future__ import annotations

import json
import os
import queue
import re
import shutil
import subprocess  # nosec B404
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from .words import say

Event = dict[str, Any]
# What a GIS sets for its own Python, GDAL, PROJ and Qt, and would mislead those of lmap.
_OF_THE_GIS = re.compile(r"PYTHON|GDAL_|OGR_|CPL_|PROJ_|GEOTIFF_|QT_|MPL|(DY)?LD_|__PYVENV")
_SECONDS_TO_STOP = 60
_COORDINATE = re.compile(r"lon|long|lng|lat|longitude?|latitude?|(point_)?[xy]", re.IGNORECASE)
_OF_THE_LAYER = re.compile(r"fid_?|oid_?|objectid(_\d+)?|shape_(leng|length|area)", re.IGNORECASE)
BUNDLE = "lmap_engine"  # the folder in which a plugin carries lmap


class Field(TypedDict):
    """One entry of a dialog. Without a `flag` it is an argument, and without a `group` it is
    among the few that matter. `default` is lmap's, and `initial` what the dialog starts with.
    """

    name: str
    flag: str
    kind: str
    label: str
    help: str
    group: str
    required: bool
    default: Any
    initial: Any
    choices: list[str]
    count: int


class Tool(TypedDict):
    name: str
    title: str
    summary: str
    fields: list[Field]


class Installation(TypedDict):
    """`path` holds lmap if `python` does not find it by itself. With a `launcher`, it holds all the
    libraries too. A plugin without a `python` carries lmap, and installs it.
    """

    python: str
    path: str
    launcher: str


class Description(TypedDict):
    """`translations` gives for each language the plugin's texts, by their English."""

    version: str
    installation: Installation
    tools: list[Tool]
    translations: dict[str, dict[str, str]]


class Failure(Exception):
    """One message for the user."""


class Cancelled(Exception):
    """The user stopped the run."""


def _option_words(field: Field, value: Any) -> list[str]:
    if field["kind"] == "flag":
        return [field["flag"]] if value else []
    if field["count"] == 1:
        return [f"{field['flag']}={','.join(value) if isinstance(value, list) else value}"]
    # 1981-2010 is two years, and -72 one number.
    parts = re.split(r"[\s,;]+|(?<=\d)-", value.strip()) if isinstance(value, str) else value
    if len(parts) != field["count"]:
        raise Failure(f"{field['label']} takes {field['count']} numbers, not {value!r}.")
    return [field["flag"], *map(str, parts)]


def command_line(tool: Tool, values: Mapping[str, Any]) -> list[str]:
    """lmap's arguments for the values of the fields. Defaults are left to lmap."""
    words, arguments = [tool["name"]], []
    given: dict[str, Field] = {}
    for field in tool["fields"]:
        value = values.get(field["name"])
        if value is None or value in ("", [], field["default"]):
            continue
        if not field["flag"]:
            arguments += value if isinstance(value, list) else [value]
        elif given.setdefault(field["flag"], field) is field:
            words += _option_words(field, value)
        else:
            raise Failure(f"{given[field['flag']]['label']} is given in two ways. Clear one.")
    return [*words, "--", *arguments]


def record_columns(names: list[str], *, placed: bool) -> list[str]:
    """The fields of a layer of records that are data. lmap would take a row's number for a station.

    If it is `placed`, its points give the coordinates, and any in its fields may be out of date.
    """
    names = [name for name in names if not _OF_THE_LAYER.fullmatch(name)]
    return [name for name in names if not (placed and _COORDINATE.fullmatch(name))]


def interpreter(setting: str) -> Path:
    """The Python that is meant by its own path, its environment's, or that of `lmap` in it."""
    path = Path(setting.strip().strip('"')).expanduser()
    if path.is_file() and path.stem.lower() != "lmap":
        return path
    folder = path.parent if path.is_file() else path
    names = ("python.exe", "Scripts/python.exe", "python", "bin/python", "../python.exe")
    return next((folder / name for name in names if (folder / name).is_file()), path)


def environment_for(python: Path, path: str = "") -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not _OF_THE_GIS.match(name)}
    own = [python.parent, python.parent / "Library" / "bin"]  # conda finds its libraries by PATH
    kept["PATH"] = os.pathsep.join([*map(str, own), kept.get("PATH", "")])
    kept.update(PYTHONSAFEPATH="1", PYTHONIOENCODING="utf-8")
    return {**kept, "PYTHONPATH": path} if path else kept


def _start(command: list[str], environment: Mapping[str, str], **streams: Any) -> Any:
    """No shell reads the command: its first word is a Python, which gets the rest unchanged."""
    no_window = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    return subprocess.Popen(  # nosec B603
        command, env=environment, creationflags=no_window, **streams
    )


class Finished(NamedTuple):
    status: int
    output: str


def run_to_end(
    command: list[str],
    environment: Mapping[str, str],
    cancelled: Callable[[], bool],
    watch: Callable[[str], None] = lambda output: None,
) -> Finished:
    """Run a program that may be killed at any moment. `watch` gets its output so far."""
    process = _start(
        command,
        environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    lines: list[bytes] = []

    def read() -> None:
        with process.stdout as stream:
            for line in stream:
                lines.append(line)

    def output() -> str:
        return b"".join(lines.copy()).decode("utf-8", "replace")

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        while reader.is_alive():
            if cancelled():
                raise Cancelled
            reader.join(0.1)
            watch(output())
        return Finished(process.wait(), output())
    finally:
        process.kill()
        process.wait()


class Lmap:
    """A child process that runs commands one after another, until it is closed.

    `setting` names another installation than the one that wrote the plugin, and `remedy` says
    where the user finds that setting.
    """

    def __init__(self, description: Description, setting: str, remedy: str) -> None:
        own = description["installation"]
        self._python = interpreter(setting) if setting.strip() else Path(own["python"])
        self._version, self._remedy, self._started = description["version"], remedy, False
        self._events: queue.Queue[Event | None] = queue.Queue()
        self._folder = Path(tempfile.mkdtemp(prefix="lmap-"))
        cancel = ["--cancel-file", str(self._folder / "cancel")]
        is_own = self._python == Path(own["python"])
        self._is_engine = is_own and bool(own["launcher"])
        if self._is_engine:
            start = ["-S", own["launcher"], own["path"], "lmap"]
            environment = environment_for(self._python)
        else:
            start = ["-m", "lmap"]
            environment = environment_for(self._python, own["path"] if is_own else "")
        try:
            with (self._folder / "errors").open("wb") as errors:
                self._process = _start(
                    [str(self._python), *start, "--json-lines", *cancel],
                    environment,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                )
        except OSError as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise self._missing(error.strerror or str(error)) from None
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_ready(self) -> bool:
        return self._started and self._process.poll() is None

    def _missing(self, why: str) -> Failure:
        remedy = f"Install lmap {self._version} there, or {self._remedy}."
        if self._is_engine:
            remedy = say("Run the tool “{tool}” to mend it.", tool=say("Install or repair lmap"))
        return Failure(f"lmap cannot be started with {self._python} ({why}). {remedy}")

    def _listen(self) -> None:
        with self._process.stdout as lines:
            for line in lines:
                with suppress(ValueError):
                    if isinstance(event := json.loads(line), dict) and "event" in event:
                        self._events.put(event)
        self._events.put(None)

    def _ended(self) -> Failure:
        status = self._process.wait()
        lines = (self._folder / "errors").read_text("utf-8", "replace").strip().splitlines()
        why = lines[-1] if lines else f"status {status}"
        if not self._started:
            return self._missing(why)
        return Failure(f"lmap stopped without finishing ({why}). It may have run out of memory.")

    def _next(self, cancelled: Callable[[], bool]) -> Event:
        while not cancelled():
            with suppress(queue.Empty):
                if (event := self._events.get(timeout=0.1)) is None:
                    self._events.put(None)
                    raise self._ended()
                return event
        return self._stop()

    def _stop(self) -> Event:
        """lmap clears up after itself. It may have finished just before it was asked to stop."""
        (self._folder / "cancel").touch()
        deadline = time.monotonic() + _SECONDS_TO_STOP * self._started
        with suppress(queue.Empty):
            while event := self._events.get(timeout=max(deadline - time.monotonic(), 0)):
                if event["event"] == "done":
                    return event
        self._process.kill()
        raise Cancelled

    def run(
        self,
        words: list[str],
        hear: Callable[[Event], None],
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Event:
        """Pass each event to `hear`, and return the last, which names the outputs."""
        if not self._started:
            if (found := self._next(cancelled).get("version")) != self._version:
                raise Failure(
                    f"This plugin is for lmap {self._version}, but {self._python} has lmap "
                    f"{found}. Write the plugin again with that lmap (lmap plugin --help) and "
                    f"install it, or {self._remedy}."
                )
            self._started = True
        with suppress(OSError):  # if it has ended, its output says so
            self._process.stdin.write(json.dumps(words).encode() + b"\n")
            self._process.stdin.flush()
        while (event := self._next(cancelled))["event"] != "done":
            if event["event"] == "error":
                raise Failure(f"{event['text']}\n{event.get('traceback', '')}".strip())
            if event["event"] == "cancelled":
                raise Cancelled
            hear(event)
        return event

    def close(self) -> None:
        (self._folder / "cancel").touch()
        with suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self._process.kill()
        shutil.rmtree(self._folder, ignore_errors=True)


def written(done: Event, ending: str) -> list[Path]:
    """The files of a finished run whose names end so."""
    if not done["out"]:
        return []
    paths = [Path(done["out"], name) for name in done["files"]] or [Path(done["out"])]
    return [path for path in paths if path.name.endswith(ending)]


def earlier_files(out: Path) -> set[Path]:
    """The files that a run into `out` may replace. A monthly product has a folder for each."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return {out / name for name in json.loads((out / "run.json").read_bytes())["files"]}
    if out.is_file():
        return {out}
    return {path for month in out.glob("[0-9]???-[01][0-9]") for path in earlier_files(month)}


def output_paths(tool: Tool, values: Mapping[str, Any]) -> dict[str, Path]:
    """Where the run is asked to write, by the name of the field."""
    names = [field["name"] for field in tool["fields"] if field["kind"].startswith("out_")]
    return {name: Path(values[name]).absolute() for name in names if values.get(name)}


def further_folders(outputs: Mapping[str, Path]) -> list[Event]:
    """What a run wrote in folders beside its `out`, each in the form of its last event."""
    return [
        {"out": str(path), "files": [f.relative_to(path).as_posix() for f in earlier_files(path)]}
        for name, path in outputs.items()
        if name != "out" and path.is_dir()
    ]


def report_of(done: Event) -> str:
    return str(Path(done["out"], "index.html")) if "index.html" in done["files"] else ""
