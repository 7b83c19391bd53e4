"""What makes the rasters open ready to use in a GIS."""

from collections.abc import Mapping
from pathlib import Path

from lmap.grids.blocks import Rendered
from lmap.publish.legends import Legend, legends_for
from lmap.settings.commands import MappingOptions
from lmap.study import Study


def write_styles(folder: Path, rendered: Rendered, legends: Mapping[str, Legend]) -> None:
    """Write the styles of each `folder`/NAME.tif that has a legend under its layer's name."""


def write_project(
    path: Path, folder: Path, rendered: Rendered, legends: Mapping[str, Legend], *, title: str
) -> None:
    """Write a QGIS project (.qgz) at `path` of the rasters in `folder`, the first one showing."""


def write_gis(study: Study, options: MappingOptions) -> None:
    """Write each window's styles, project, stations and NetCDF, if the run has a folder."""
    for part in study.parts:
        if study.run.folder and part.maps:
            folder = study.run.folder / part.folder / "maps"
            write_styles(folder, part.maps, legends_for(part.maps, options))
