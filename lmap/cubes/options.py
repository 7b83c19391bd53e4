"""Options that suit only one kind of records are refused for the other, never ignored."""

from collections.abc import Iterable

from lmap.errors import LmapError
from lmap.settings.base import Settings, flag
from lmap.settings.records import RecordOptions

_READ_FOR_CUBES = ("bbox", "period", "units", "variable")
STATION_READING = [name for name in RecordOptions.model_fields if name not in _READ_FOR_CUBES]


def refuse(settings: Settings, names: Iterable[str], why: str) -> None:
    """Stop if one of `names` is not at its default."""
    for name in names:
        value, default = getattr(settings, name), type(settings).model_fields[name].default
        is_plain = isinstance(value, str | int | float | tuple | None)
        if not is_plain or value != default:
            raise LmapError(f"{flag(name)} {why}. Leave it out.")
