"""Options for what is published beside the rasters."""

from lmap.publish.language import Language
from lmap.settings.base import Choice, Settings, option


class PublishOptions(Settings):
    no_report: bool = option(False, "", "Skip the HTML report, the PDF and the pictures.")
    language: Choice[Language] = option("en", "en|es", "Language of legends, report and PDF.")
    netcdf: bool = option(False, "", "Also write the layers as one CF NetCDF file.")
