"""Installing lmap for a plugin that carries it. It needs the standard library only.

The plugin's *bundle* is a folder that portable.py wrote. From it the *engine* is made: lmap and its
libraries, unpacked in a folder that launch.py runs them from. An engine counts only once
installed.json names it, which is the last step, so the earlier one serves until then.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypedDict

from .pythons import Python, find_pythons
from .runner import Cancelled, Event, Failure, Finished, Installation, environment_for, run_to_end
from .words import say

PYTHON_DOWNLOADS = "https://www.python.org/downloads/"
_FORMAT_VERSION = 1
_ENGINE_PREFIX = "engine-"
_FETCHED = re.compile(r"(?:Downloading|Using cached) (?:\S*/)?([^-\s]+)-\S+\.whl \((.+)\)")
_WHEEL_DATA = re.compile(r"[^/]+\.data/(purelib/|platlib/)?")
# The percent at which each later step starts.
_UNPACKING_STARTS = 60
_CHECKING_STARTS = 85


class Bundle(TypedDict):
    """bundle.json. `build` changes whenever lmap or a library's version does.

    A bundle with a `platform` holds every wheel, for that platform and one Python. One without it
    holds lmap's wheel, pip's, and the list of the others. `imports` must work in a finished engine.
    """

    build: str
    pythons: list[str]
    platform: str
    imports: list[str]


class Record(TypedDict):
    """installed.json. `python_changed` shows whether the program at that path was replaced."""

    format_version: int
    build: str
    folder: str
    python: str
    python_version: str
    python_changed: int


class _Unusable(Failure):
    """This Python cannot load the libraries, though another may."""


def not_roaming(folder: Path) -> Path:
    """The same place among Windows's local data, as an office copies roaming data at each login."""
    with suppress(KeyError, ValueError):
        return Path(os.environ["LOCALAPPDATA"]) / folder.relative_to(os.environ["APPDATA"])
    return folder


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _last_lines(finished: Finished, count: int) -> str:
    return "\n".join(finished.output.strip().splitlines()[-count:])


class Engine:
    """The engine that `bundle` makes, in the folder `home`."""

    def __init__(self, bundle: Path, home: Path) -> None:
        self.bundle = bundle
        self.home = home
        self.about: Bundle = json.loads((bundle / "bundle.json").read_bytes())

    def explanation(self) -> str:
        text = say(
            "lmap must be installed before its first use. This takes a few minutes, and about "
            "800 MB in {folder}. It needs no administrator, and changes no other program.",
            folder=self.home,
        )
        if self.about["platform"]:
            return f"{text} {say('It needs no internet.')}"
        return f"{text} {say('It downloads about 250 MB.')}"

    def record(self) -> Record | None:
        """What was installed last, perhaps by another version of the plugin."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record: Record = json.loads((self.home / "installed.json").read_bytes())
            if record["format_version"] == _FORMAT_VERSION:
                return record
        return None

    def holds_this_build(self, record: Record) -> bool:
        return record["build"] == self.about["build"] and (self.home / record["folder"]).is_dir()

    def installation(self) -> Installation | None:
        """None until it is installed, and again after the plugin or its Python was upgraded."""
        record = self.record()
        if record and self.holds_this_build(record):
            with suppress(OSError):
                if Path(record["python"]).stat().st_mtime_ns == record["python_changed"]:
                    return self.described(record)
        return None

    def installed(self) -> Installation:
        installation = self.installation()
        if installation is None:
            tool = say("Install or repair lmap")
            message = say("lmap is not installed yet. Run the tool “{tool}”.", tool=tool)
            raise Failure(message)
        return installation

    def described(self, record: Record) -> Installation:
        return Installation(
            python=record["python"],
            path=str(self.home / record["folder"]),
            launcher=str(self.bundle / "launch.py"),
        )


class Installer:
    """One attempt to install an engine. `hear` gets events like lmap's own.

    `proxy` holds the environment variables that lead pip through the GIS's proxy.
    """

    def __init__(
        self,
        engine: Engine,
        hear: Callable[[Event], None],
        cancelled: Callable[[], bool],
        proxy: Mapping[str, str] | None = None,
    ) -> None:
        self._engine = engine
        self._hear = hear
        self._cancelled = cancelled
        self._proxy = proxy or {}
        self._percent = 0.0

    def install(self, *, again: bool = False) -> Installation:
        """With `again`, even an engine that seems whole is replaced."""
        home = self._engine.home
        try:
            home.mkdir(parents=True, exist_ok=True)
            with self._alone():
                try:
                    return self._with_the_first_python(again)
                finally:
                    self._remove_unrecorded()
        except OSError as error:
            message = say(
                "lmap could not be installed in {folder} ({reason}). Check that you may write "
                "there and that 2 GB are free, and try again.",
                folder=home,
                reason=error.strerror or error,
            )
            raise Failure(message) from None

    def _progress(self, stage: str, percent: float) -> None:
        if self._cancelled():
            raise Cancelled
        self._percent = max(self._percent, percent)
        self._hear({"event": "progress", "stage": stage, "percent": self._percent})

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """The system frees the lock even if the GIS crashes."""
        with (self._engine.home / "lock").open("wb") as lock:
            while not _try_lock(lock.fileno()):
                self._progress(say("Waiting for another installation of lmap"), 0)
                time.sleep(0.2)
            yield

    def _remove_unrecorded(self) -> None:
        """What Windows will not let go of yet is removed the next time."""
        record = self._engine.record()
        for folder in self._engine.home.glob(f"{_ENGINE_PREFIX}*"):
            if record is None or folder.name != record["folder"]:
                shutil.rmtree(folder, ignore_errors=True)

    def _with_the_first_python(self, again: bool) -> Installation:
        about = self._engine.about
        self._progress(say("Looking for Python"), 0)
        unusable = None
        for python in find_pythons(about["pythons"], self._cancelled):
            if about["platform"] not in ("", python.platform):
                continue
            try:
                return self._record(python, self._folder_for(python, again))
            except _Unusable as failure:
                self._remove_unrecorded()
                unusable = unusable or failure
        raise unusable or self._no_python()

    def _no_python(self) -> Failure:
        about = self._engine.about
        if about["platform"]:
            message = say(
                "This zip holds lmap for Python {version} on {platform}, and there is no such "
                "Python here. The GIS has Python {own}. Ask for the zip that suits this computer, "
                "or use the one that downloads what it needs.",
                version=about["pythons"][0],
                platform=about["platform"],
                own=f"{sys.version_info.major}.{sys.version_info.minor}",
            )
        else:
            message = say(
                "lmap needs a 64-bit Python from {oldest} to {newest}, and none was found. Install "
                "a newer version of the GIS, or install Python from {address} for your own user, "
                "which needs no administrator on Windows. Then run this tool again.",
                oldest=about["pythons"][0],
                newest=about["pythons"][-1],
                address=PYTHON_DOWNLOADS,
            )
        return Failure(message)

    def _folder_for(self, python: Python, again: bool) -> Path:
        """An upgrade of the GIS moves its Python, but the same version runs the same files."""
        engine = self._engine
        record = engine.record()
        is_whole = record is not None and engine.holds_this_build(record) and not again
        if record and is_whole and record["python_version"] == python.version:
            return engine.home / record["folder"]
        text = say(
            "Installing lmap in {folder}, with {python}.", folder=engine.home, python=python.path
        )
        self._hear({"event": "note", "text": text})
        folder = self._new_folder()
        wheels = sorted((engine.bundle / "wheels").glob("*.whl"))
        if not engine.about["platform"]:
            wheels += self._download(python)
        self._unpack(wheels, folder)
        self._check(python, folder)
        return folder

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(prefix=_ENGINE_PREFIX, dir=self._engine.home))

    def _launched(self, python: Python, packages: Path) -> list[str]:
        return [str(python.path), "-S", str(self._engine.bundle / "launch.py"), str(packages)]

    def _download(self, python: Python) -> list[Path]:
        """pip keeps its own settings, so that an office's mirror is used."""
        requirements = self._engine.bundle / "requirements.txt"
        lines = requirements.read_text("utf-8").splitlines()
        libraries = {line.partition("==")[0] for line in lines if "==" in line}
        downloads = self._new_folder()

        def watch(output: str) -> None:
            fetched = _FETCHED.findall(output)
            stage = say("Asking for the libraries")
            if fetched:
                name, size = fetched[-1]
                stage = say("Downloading {library} ({size})", library=name, size=size)
            self._progress(stage, _UNPACKING_STARTS * min(len(fetched) / len(libraries), 1))

        command = [*self._launched(python, self._engine.bundle / "pip.whl"), "pip", "download"]
        command += ["--no-deps", "--only-binary=:all:", f"--requirement={requirements}"]
        command += [f"--dest={downloads}", "--no-input", "--disable-pip-version-check"]
        environment = {**environment_for(python.path), **self._proxy}
        environment["PIP_REQUIRE_VIRTUALENV"] = "no"
        environment["TMPDIR"] = str(downloads)  # so that a cancel leaves nothing elsewhere
        finished = run_to_end(command, environment, self._cancelled, watch)
        if finished.status:
            message = say(
                "The libraries of lmap could not be downloaded, and nothing was changed. Check the "
                "internet connection and the proxy, and try again. For a computer without "
                "internet, ask for lmap's offline zip. pip said:"
            )
            raise Failure(f"{message}\n{_last_lines(finished, 3)}")
        return sorted(downloads.glob("*.whl"))

    def _unpack(self, wheels: list[Path], folder: Path) -> None:
        """Of a wheel's .data folder only the modules are wanted, not its scripts or headers."""
        stage = say("Unpacking the libraries")
        sizes = [wheel.stat().st_size for wheel in wheels]
        for index, wheel in enumerate(wheels):
            share = sum(sizes[:index]) / sum(sizes)
            self._progress(
                stage, _UNPACKING_STARTS + share * (_CHECKING_STARTS - _UNPACKING_STARTS)
            )
            try:
                with zipfile.ZipFile(wheel) as archive:
                    for member in archive.infolist():
                        if self._cancelled():
                            raise Cancelled
                        data = _WHEEL_DATA.match(member.filename)
                        if data:
                            member.filename = member.filename[data.end() :] if data[1] else ""
                        if member.filename:
                            archive.extract(member, folder)
            except (zipfile.BadZipFile, zlib.error, EOFError):
                message = say(
                    "{file} is damaged. Get the plugin's zip again, and install it.",
                    file=wheel.name,
                )
                raise Failure(message) from None

    def _check(self, python: Python, folder: Path) -> None:
        self._progress(say("Checking that lmap starts"), _CHECKING_STARTS)
        command = [*self._launched(python, folder), "--import", *self._engine.about["imports"]]
        finished = run_to_end(command, environment_for(python.path), self._cancelled)
        if finished.status:
            message = say(
                "{python} cannot load the libraries of lmap ({reason}), and nothing was changed. "
                "Install Python from {address}, and try again. If that fails too, ask whether "
                "your office forbids programs in {folder}.",
                python=python.path,
                reason=_last_lines(finished, 1) or finished.status,
                address=PYTHON_DOWNLOADS,
                folder=self._engine.home,
            )
            raise _Unusable(message)

    def _record(self, python: Python, folder: Path) -> Installation:
        record = Record(
            format_version=_FORMAT_VERSION,
            build=self._engine.about["build"],
            folder=folder.name,
            python=str(python.path),
            python_version=python.version,
            python_changed=python.path.stat().st_mtime_ns,
        )
        draft = self._engine.home / "installed.json.part"
        draft.write_text(json.dumps(record, indent=1), "utf-8")
        draft.replace(draft.with_suffix(""))
        self._hear({"event": "progress", "stage": say("lmap is installed."), "percent": 100})
        return self._engine.described(record)
