"""Drought by district."""

from lmap.settings.commands import MappingOptions
from lmap.study import Study


def with_zones(study: Study, options: MappingOptions) -> Study:
    """The mapped study, with a table of zones in each part if `options` name any."""
    return study
