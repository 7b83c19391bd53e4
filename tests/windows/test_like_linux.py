"""Each command gives on Windows what it gave on Linux. `make test-windows` runs both."""

import os
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import synthetic
from lmap.settings.registry import COMMANDS

ON_LINUX = os.environ.get("LMAP_ON_LINUX")
pytestmark = pytest.mark.skipif(not ON_LINUX, reason="make test-windows runs this")
every_command = runpy.run_path(str(Path(__file__).with_name("every_command.py")))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows") / "José Łęcki" / "sequía 2020"
    every_command["write_inputs"](folder)
    return folder


def files(folder):
    """Without the file of a lock, which only Windows removes."""
    paths = (path for path in folder.rglob("*") if not path.name.endswith("-lock"))
    return {path.relative_to(folder) for path in paths if path.is_file()}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_same_files_and_numbers(folder, name):
    """In the registry's order, as later commands read the atlas."""
    before = files(folder)
    every_command["run"](name, folder)
    written = files(folder) - before
    tops = {path.parts[0] for path in written}
    assert written and written == {path for path in files(Path(ON_LINUX)) if path.parts[0] in tops}
    for path in sorted(written):
        pair = folder / path, ON_LINUX / path
        if path.suffix == ".tif":
            layers = map(synthetic.read_layer, pair)
            np.testing.assert_allclose(*layers, rtol=1e-4, atol=1e-5, err_msg=str(path))
        elif path.suffix == ".csv":
            tables = map(pd.read_csv, pair)
            pd.testing.assert_frame_equal(*tables, rtol=1e-4, atol=1e-5, obj=str(path))
