"""Options for what is published beside the rasters."""

from lmap.settings.base import Settings, option


class PublishOptions(Settings):
    no_report: bool = option(False, "", "Skip the HTML report, the PDF and the pictures.")
