"""Which options of reading apply to station records and not to a cube."""

from lmap.settings.records import RecordOptions

_READ_FOR_CUBES = ("bbox", "period", "units", "variable")
STATION_READING = [name for name in RecordOptions.model_fields if name not in _READ_FOR_CUBES]
