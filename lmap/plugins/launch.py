"""Run a module from one folder of packages, in a Python that was started without its own.

    python -S launch.py FOLDER MODULE [ARGUMENT...]
    python -S launch.py FOLDER --import MODULE...

This stands in for a virtual environment, which the Python of a GIS often cannot make. Debian's
lacks ensurepip, OSGeo4W's loses its DLLs in one, and that of QGIS for macOS does not start in one.
"""

import importlib
import io
import os
import runpy
import sys
from pathlib import Path


def _find_dlls() -> None:
    """OSGeo4W and conda keep OpenSSL and SQLite away from the modules that need them."""
    if sys.platform == "win32":
        prefix = Path(sys.base_prefix)
        is_osgeo4w = prefix.parent.name.lower() == "apps"
        folder = prefix.parents[1] / "bin" if is_osgeo4w else prefix / "Library" / "bin"
        if folder.is_dir():
            os.add_dll_directory(str(folder))


def main(folder: str, module: str, *arguments: str) -> None:
    _find_dlls()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)
    sys.path.insert(0, folder)
    if module == "--import":
        for name in arguments:
            importlib.import_module(name)
    else:
        sys.argv = [module, *arguments]
        runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
