"""The study of gridded records."""

from typing import Any

from lmap.output.run import Run
from lmap.settings.commands import AtlasSettings
from lmap.study import Study


def cube_study(run: Run, source: Any, settings: AtlasSettings) -> Study:
    """A study with its domain and each window's model, ready to be mapped."""
    raise NotImplementedError
