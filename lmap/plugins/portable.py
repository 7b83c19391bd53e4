"""`make plugin`: zips for QGIS and ArcGIS Pro that carry lmap, and install it on any machine.

It runs in a clone, since it builds lmap's wheel. engine.py is the other end.
"""

import hashlib
import json
import tempfile
from pathlib import Path

import click

from lmap.core import __version__
from lmap.errors import LmapError
from lmap.plugins import pins
from lmap.plugins.description import describe
from lmap.plugins.engine import Bundle
from lmap.plugins.packaging import QGIS_PACKAGE, arcgis_toolbox, licence, qgis_files, zipped
from lmap.plugins.runner import BUNDLE, Installation

_PIP = "pip==26.3.1"
# Those with compiled parts, which a Python may be unable to load.
_IMPORTS = [
    *("sqlite3", "scipy.linalg", "pandas", "rasterio", "pyogrio", "pyproj", "shapely", "netCDF4"),
    *("matplotlib.figure", "pydantic.main", "typst", "lmap.cli"),
]


def bundle_files(target: pins.Target | None = None) -> dict[str, bytes]:
    """The files of a bundle, by name. With a `target` it holds all the wheels for that."""
    files = {"launch.py": Path(__file__).with_name("launch.py").read_bytes()}
    with tempfile.TemporaryDirectory() as scratch:
        wheels = Path(scratch, "wheels")
        pins.run_pip("wheel", "--no-deps", f"--wheel-dir={wheels}", str(pins.CLONE))
        if target:
            options = ["--no-deps", f"--dest={wheels}", *target.pip_options()]
            pins.run_pip("download", *options, *pins.pinned(target))
        else:
            pins.run_pip("download", "--no-deps", "--only-binary=:all:", f"--dest={scratch}", _PIP)
            files["pip.whl"] = next(Path(scratch).glob("*.whl")).read_bytes()
            files["requirements.txt"] = pins.PINS_FILE.read_bytes()
        files |= {f"wheels/{path.name}": path.read_bytes() for path in sorted(wheels.iterdir())}
    build = hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
    about = Bundle(build=build, pythons=list(pins.PYTHONS), platform="", imports=_IMPORTS)
    if target:
        system = pins.SYSTEMS[target.system]
        about["pythons"] = [target.python]
        about["platform"] = f"{system.sys_platform} {system.machine.lower()}"
    return files | {"bundle.json": json.dumps(about, indent=1).encode()}


def write_zips(folder: Path, bundle: dict[str, bytes], ending: str = "") -> dict[str, Path]:
    """The zip for each GIS, around the same `bundle`."""
    description = describe()
    description["installation"] = Installation(python="", path="", launcher="")
    carried = {f"{BUNDLE}/{name}": content for name, content in bundle.items()}
    toolbox = {"lmap.pyt": arcgis_toolbox(description), "LICENSE": licence().encode()}
    contents = {
        "qgis": zipped(QGIS_PACKAGE, qgis_files(description) | carried),
        "arcgis": zipped("lmap_arcgis", toolbox | carried),
    }
    folder.mkdir(parents=True, exist_ok=True)
    paths = {gis: folder / f"lmap-{gis}-{__version__}{ending}.zip" for gis in contents}
    for gis, path in paths.items():
        path.write_bytes(contents[gis])
    return paths


@click.command(help=__doc__)
@click.option("--out", type=Path, default="dist", help="The folder for the zips.")
@click.option(
    "--offline",
    metavar="SYSTEM-PYTHON",
    type=click.Choice([f"{system}-{python}" for system in pins.SYSTEMS for python in pins.PYTHONS]),
    help="Hold all the wheels for this platform, such as windows-3.12.",
)
def main(out: Path, offline: str | None) -> None:
    try:
        bundle = bundle_files(pins.Target(*offline.split("-")) if offline else None)
    except LmapError as error:
        raise click.ClickException(str(error)) from None
    for path in write_zips(out, bundle, f"-{offline}" if offline else "").values():
        click.echo(f"Wrote {path} ({path.stat().st_size / 1e6:.0f} MB).")


if __name__ == "__main__":
    main()
