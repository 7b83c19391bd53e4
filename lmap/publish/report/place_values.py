"""What the page tells of a place: columns of numbers for some cells, and how to lay them out.

The scripts only look values up, so whatever a command can put in columns, a click can show.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from math import floor, log10, sqrt
from typing import Any

import numpy as np

from lmap.core.geodesy import LON_LAT, geocentric, near_longitude, reproject
from lmap.core.language import Words
from lmap.publish.report.packing import packed
from lmap.publish.report.view import View
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Codes
from lmap.rasters.layer import Layer
from lmap.types import Array

_BRIEF_UNITS = ("years", "%", "mm")


def _thinned(mapped: Array, most: int) -> tuple[Array, Array, int]:
    """Of each square of `step` by `step` cells, the mapped one that is nearest to its middle."""
    rows, columns = np.nonzero(mapped)
    step = max(floor(sqrt(len(rows) / most)), 1)
    while len(np.unique(square := rows // step * mapped.shape[1] + columns // step)) > most:
        step += 1
    off_centre = np.hypot(rows % step - (step - 1) / 2, columns % step - (step - 1) / 2)
    order = np.lexsort((off_centre, square))
    chosen = order[np.diff(square[order], prepend=-1) > 0]
    return rows[chosen], columns[chosen], step


@dataclass(frozen=True, eq=False)
class HeldCells:
    """The cells of the rasters whose values a page holds: about one in `step` each way."""

    grid: Grid
    rows: Array
    columns: Array
    step: int

    @classmethod
    def of(cls, view: View, mapped: Array, most: int, lon: Array, lat: Array) -> "HeldCells":
        """Up to `most` spread over the `mapped` cells of the preview, and those under places."""
        grid, preview = view.grid, view.preview
        rows, columns, step = _thinned(mapped, most)
        spread = preview.grid.coordinates(rows + 0.5, columns + 0.5)
        cells = np.floor(grid.position(*spread, grid.crs_text))
        named = preview.holds(mapped, lon, lat)
        cells = np.c_[cells, np.floor(grid.position(lon[named], lat[named], LON_LAT))]
        rows, columns = np.unique(cells.astype(int), axis=1)
        return cls(grid, rows, columns, step * preview.step)

    @cached_property
    def centres(self) -> tuple[Array, Array]:
        """Longitudes and latitudes."""
        x, y = self.grid.coordinates(self.rows + 0.5, self.columns + 0.5)
        lon, lat = reproject(x, y, self.grid.crs_text, LON_LAT)
        return near_longitude(lon, 0), lat

    @cached_property
    def side_km(self) -> float:
        """The longer side of a cell in the middle of the grid."""
        row, column = self.grid.height // 2, self.grid.width // 2
        x, y = self.grid.coordinates(row + np.array([0, 0, 1]), column + np.array([0, 1, 0]))
        corner, *others = geocentric(*reproject(x, y, self.grid.crs_text, LON_LAT))
        return float(np.linalg.norm(others - corner, axis=1).max())

    def data(self) -> dict[str, Any]:
        """Coordinates have the digits that it takes to name the cell to `lmap query`."""
        decimals = min(max(3 - floor(log10(self.side_km)), 3), 6) if self.side_km > 0 else 6
        lon, lat = (Column(degrees, decimals).data() for degrees in self.centres)
        return {"rows": packed(self.rows), "columns": packed(self.columns), "lon": lon, "lat": lat}


@dataclass(frozen=True, eq=False)
class Column:
    """A value for each held cell. Those that have `labels` are shown as that text.

    `brief` values lose their decimal from 10 on, as those of `lmap query` do.
    """

    values: Array
    decimals: int = 1
    brief: bool = False
    unit: str = ""
    labels: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, layer: Layer, values: Array, say: Words) -> "Column":
        legend = layer.kind.legend
        if isinstance(legend, Codes):
            labels = {
                code: say("; ").join(say(legend.every[part][0]) for part in legend.parts(code))
                for code in np.unique(values[np.isfinite(values)]).astype(int).tolist()
            }
            return cls(values, 0, labels=labels)
        unit = say(legend.unit)
        if layer.cap:  # the label is for the cap itself, not for a value that only rounds to it
            beyond = floor(layer.cap) + 2
            values = np.where(values >= layer.cap * (1 - 1e-7), beyond, values)
            label = say("{n} or more", n=say.exact(layer.cap))
            return cls(values, brief=True, unit=unit, labels={beyond: label})
        if layer.unit in _BRIEF_UNITS:
            return cls(values, brief=True, unit=unit)
        largest = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
        return cls(values, min(3 - floor(log10(largest)) - (largest < 1), 5), unit=unit)

    def data(self) -> dict[str, Any]:
        values, scale = self.values.astype(float), 10.0**self.decimals
        if self.brief:
            values = np.where(np.abs(values) < 9.95, values, np.rint(values))
        return {
            "values": packed(values * scale),
            "decimals": self.decimals,
            "brief": self.brief,
            "unit": self.unit,
            "labels": {round(value * scale): text for value, text in self.labels.items()},
        }


@dataclass(frozen=True)
class Entry:
    """In a table: `text`, perhaps as a `link` to the same place on another page, or a `column`.

    The band of a column is in those whose names add _lower and _upper, if there are such.
    """

    text: str = ""
    column: str = ""
    link: str = ""


@dataclass(frozen=True)
class PlaceTable:
    """`heads` are parted by bars, as the catalogues hold them."""

    heads: str
    rows: Sequence[Sequence[Entry]]


@dataclass(frozen=True)
class Curve:
    """`columns` against `x`, which is drawn as its logarithm, below a line at column `level`."""

    x: Sequence[float]
    columns: Sequence[str]
    x_title: str
    y_title: str
    level: str
    level_title: str


@dataclass(frozen=True, eq=False)
class Answers:
    """`facts` are titles by column, told where it has a value. `remarks` is a column of labels.

    If `is_queried`, `lmap query` gives the same numbers.
    """

    cells: HeldCells
    columns: Mapping[str, Column]
    facts: Mapping[str, str] = field(default_factory=dict)
    tables: Sequence[PlaceTable] = ()
    curve: Curve | None = None
    remarks: str = ""
    notes: Sequence[str] = ()
    is_queried: bool = True

    def data(self) -> dict[str, Any]:
        return {
            "cells": self.cells.data(),
            "columns": {name: column.data() for name, column in self.columns.items()},
            "facts": list(self.facts.items()),
            "tables": [asdict(table) for table in self.tables],
            "curve": self.curve and asdict(self.curve),
            "remarks": self.remarks,
            "notes": list(self.notes),
            "isQueried": self.is_queried,
        }
