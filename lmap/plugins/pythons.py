"""The Pythons on this machine that lmap could be installed for, that of the GIS first."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .runner import environment_for, run_to_end

_QUESTION = """
import json, platform, sys, sysconfig
machine = sysconfig.get_platform()[4:] if sys.platform == "win32" else platform.machine()
is_usual = platform.python_implementation() == "CPython"
is_usual = is_usual and not sysconfig.get_config_var("Py_GIL_DISABLED") and sys.maxsize > 2**32
print(json.dumps(["%d.%d" % sys.version_info[:2], sys.platform + " " + machine.lower(), is_usual]))
"""
_WITHOUT_WHEELS = "win32 arm64"  # such a machine runs the Python for amd64 too
_MACOS_FOLDERS = ("/opt/homebrew/bin", "/usr/local/bin")  # not on the PATH of an application


class Python(NamedTuple):
    """`version` is like "3.12", and `platform` like "win32 amd64"."""

    path: Path
    version: str
    platform: str


def _of_the_gis() -> Iterator[Path]:
    """Inside a GIS, sys.executable is often the GIS itself."""
    prefix = Path(sys.base_exec_prefix)
    yield prefix / "python.exe"
    yield prefix / "bin" / f"python{sys.version_info.major}.{sys.version_info.minor}"
    if sys.platform == "darwin":
        yield Path(sys.executable).parent / "python"


def _registered() -> list[Path]:
    """Those in the Windows registry (PEP 514). QGIS hides the user's PATH there."""
    paths: list[Path] = []
    if sys.platform == "win32":
        import winreg

        def below(root: int, key: str) -> list[str]:
            with suppress(OSError), winreg.OpenKey(root, key) as opened:
                count = winreg.QueryInfoKey(opened)[0]
                return [f"{key}\\{winreg.EnumKey(opened, index)}" for index in range(count)]
            return []

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            for company in below(root, "Software\\Python"):
                for release in below(root, company):
                    with suppress(OSError):
                        folder = winreg.QueryValue(root, f"{release}\\InstallPath")
                        paths.append(Path(folder, "python.exe"))
    return paths


def _on_the_path(versions: Sequence[str]) -> Iterator[Path]:
    for folder in [*os.get_exec_path(), *_MACOS_FOLDERS]:
        yield Path(folder, "python.exe")
        for version in versions:
            yield Path(folder, f"python{version}")


def _examined(path: Path, cancelled: Callable[[], bool]) -> Python | None:
    """None unless it starts, and is a build that wheels are made for."""
    with suppress(OSError, ValueError, IndexError):
        command = [str(path), "-S", "-c", _QUESTION]
        answer = run_to_end(command, environment_for(path), cancelled)
        version, platform, is_usual = json.loads(answer.output.splitlines()[-1])
        if is_usual and platform != _WITHOUT_WHEELS:
            return Python(path, version, platform)
    return None


def find_pythons(versions: Sequence[str], cancelled: Callable[[], bool]) -> Iterator[Python]:
    """Each Python of one of these versions. One is started only when the one before is refused."""
    seen = set()
    for path in [*_of_the_gis(), *_registered(), *_on_the_path(versions)]:
        # The Microsoft Store's Python writes to a private copy of the user's folders.
        if not path.is_absolute() or "WindowsApps" in path.parts:
            continue
        if not os.path.isfile(path) or path.resolve() in seen:  # noqa: PTH113 (never raises)
            continue
        seen.add(path.resolve())
        python = _examined(path, cancelled)
        if python and python.version in versions:
            yield python
