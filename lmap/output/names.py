"""File names made from users' text."""

import hashlib
import re
from collections.abc import Sequence

_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def figure_names(stations: Sequence[str]) -> list[str]:
    """The id itself if every file system takes it as it is; else its safe part and a digest.

    >>> figure_names(["03195", "../x"])
    ['03195.png', 'x.d6b96a97.png']
    """
    names, taken = [], set()
    for station in stations:
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", station).strip("_-")[:60]
        if stem != station or not stem or stem.lower() in taken or _DEVICES.fullmatch(stem):
            stem = f"{stem}_" if _DEVICES.fullmatch(stem) else stem or "station"
            stem += "." + hashlib.sha256(station.encode(errors="replace")).hexdigest()[:8]
        taken.add(stem.lower())
        names.append(f"{stem}.png")
    return names
