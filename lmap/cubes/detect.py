"""Telling gridded records from station records."""

from typing import Any


def is_cube(source: Any) -> bool:
    return False
