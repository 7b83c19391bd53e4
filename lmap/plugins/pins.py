"""The tested version of each library, for each system and Python that the plugins install on.

They are in tested-versions.txt, in a clone. To take the newest, run `make pins` and then the tests.
That fails if a library has no wheel for one of the targets.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from lmap.errors import LmapError

CLONE = Path(__file__).parents[2]
PINS_FILE = CLONE / "tested-versions.txt"
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")


@dataclass(frozen=True)
class System:
    """`sys_platform` and `machine` are as in a requirement's marker, and `tags` as in a wheel."""

    sys_platform: str
    platform_system: str
    machine: str
    tags: tuple[str, ...]


_MANYLINUX = ("2014", *(f"_2_{glibc}" for glibc in range(17, 29)))
SYSTEMS = {
    "windows": System("win32", "Windows", "AMD64", ("win_amd64",)),
    "macos": System("darwin", "Darwin", "arm64", ("macosx_15_0_arm64",)),
    "linux": System("linux", "Linux", "x86_64", tuple(f"manylinux{n}_x86_64" for n in _MANYLINUX)),
}


@dataclass(frozen=True)
class Target:
    """A key of SYSTEMS, and one of PYTHONS."""

    system: str
    python: str

    def needs(self, requirement: Requirement, extra: str = "") -> bool:
        system = SYSTEMS[self.system]
        environment = {
            "sys_platform": system.sys_platform,
            "platform_system": system.platform_system,
            "platform_machine": system.machine,
            "os_name": "nt" if self.system == "windows" else "posix",
            "python_version": self.python,
            "python_full_version": f"{self.python}.0",
            "extra": extra,
        }
        return requirement.marker is None or requirement.marker.evaluate(environment)

    def pip_options(self) -> list[str]:
        platforms = [f"--platform={tag}" for tag in SYSTEMS[self.system].tags]
        return ["--only-binary=:all:", f"--python-version={self.python}", *platforms]


def run_pip(*words: str) -> None:
    done = subprocess.run([sys.executable, "-m", "pip", *words], capture_output=True, text=True)
    if done.returncode:
        last_lines = "\n".join(done.stderr.splitlines()[-5:])
        raise LmapError(f"pip {' '.join(words)} failed:\n{last_lines}")


def dependencies() -> list[Requirement]:
    project = tomllib.loads((CLONE / "pyproject.toml").read_text("utf-8"))["project"]
    return [Requirement(line) for line in project["dependencies"]]


def pinned(target: Target) -> list[str]:
    """The lines of tested-versions.txt for `target`, as name==version."""
    lines = PINS_FILE.read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    return [f"{pin.name}{pin.specifier}" for pin in pins if target.needs(pin)]


def _unmarked(requirement: Requirement) -> str:
    return str(requirement).partition(";")[0].strip()


def _chosen_by_pip(target: Target, requirements: set[str]) -> dict[str, Any]:
    """The metadata of each package that pip would install, by its name."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        dry_run = ["--dry-run", "--ignore-installed", f"--target={folder}", f"--report={report}"]
        run_pip("install", *dry_run, *target.pip_options(), *sorted(requirements))
        packages = [entry["metadata"] for entry in json.loads(report.read_bytes())["install"]]
    return {canonicalize_name(package["name"]): package for package in packages}


def _resolved(target: Target) -> set[str]:
    """name==version of all that lmap needs on `target`.

    pip reads markers for the machine that it runs on. So its choice is followed through with the
    target's markers, and it is asked again with whatever that shows to be missing.
    """
    direct = [requirement for requirement in dependencies() if target.needs(requirement)]
    asked = {_unmarked(requirement) for requirement in direct}
    while True:
        chosen = _chosen_by_pip(target, asked)
        pins: set[str] = set()
        missing: set[str] = set()
        seen: set[Requirement] = set()
        waiting = list(direct)
        while waiting:
            requirement = waiting.pop()
            seen.add(requirement)
            name = canonicalize_name(requirement.name)
            if name not in chosen or chosen[name]["version"] not in requirement.specifier:
                missing.add(_unmarked(requirement))
                continue
            pins.add(f"{name}=={chosen[name]['version']}")
            for further in map(Requirement, chosen[name].get("requires_dist", [])):
                is_needed = any(target.needs(further, extra) for extra in ("", *requirement.extras))
                if is_needed and further not in seen:
                    waiting.append(further)
        if not missing:
            return pins
        if missing <= asked:
            raise LmapError(f"pip finds no release of {', '.join(missing)} for {target}.")
        asked |= missing


def _marker(targets: set[Target]) -> str:
    """The condition that holds for just these targets, or nothing if they are all."""
    platforms: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, system in SYSTEMS.items():
        if pythons := tuple(python for python in PYTHONS if Target(name, python) in targets):
            platforms[pythons].append(system.sys_platform)
    alternatives = []
    for pythons, names in platforms.items():
        conditions = []
        if pythons != PYTHONS:
            conditions.append(f"python_version in '{' '.join(pythons)}'")
        if len(names) < len(SYSTEMS):
            conditions.append(f"sys_platform in '{' '.join(names)}'")
        alternatives.append(" and ".join(conditions))
    return " or ".join(alternatives)


def write_pins() -> None:
    targets_of: dict[str, set[Target]] = defaultdict(set)
    for system in SYSTEMS:
        for python in PYTHONS:
            target = Target(system, python)
            for pin in _resolved(target):
                targets_of[pin].add(target)
    lines = ["# What the plugins install and the tests run with. `make pins` writes this file."]
    for pin in sorted(targets_of):
        marker = _marker(targets_of[pin])
        lines.append(f"{pin}; {marker}" if marker else pin)
    PINS_FILE.write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    write_pins()
