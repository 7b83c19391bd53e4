"""What a command hands over to have its layers styled, put in a project and drawn."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import shapely
from rasterio.transform import Affine
from shapely.affinity import affine_transform

from lmap.core import __version__
from lmap.core.flags import Mask
from lmap.core.language import Words, phrase
from lmap.geography.naming import place_name
from lmap.geography.network import Network
from lmap.geography.outlines import CREDIT
from lmap.mapping.lattice import beyond
from lmap.mapping.shown_area import Gauges, shown_area, shown_cells
from lmap.model.schema import Footprint
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.preview import PRINT_CELLS, Preview
from lmap.publish.ground import Ground
from lmap.publish.legends import Legend, Legends
from lmap.publish.logo import read_logo
from lmap.publish.scenery import cells_as_polygons
from lmap.rasters.blocks import Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Codes
from lmap.rasters.layer import Layer, Statistics
from lmap.settings.publish import PrintOptions
from lmap.settings.zones import ZoneOptions
from lmap.types import Array

if TYPE_CHECKING:
    import pandas as pd
    from PIL import Image

T = TypeVar("T")
_KEPT_CELLS = 8_000_000
_NOWHERE = shapely.MultiPolygon()


@dataclass(frozen=True, eq=False)
class GaugeValues:
    """The gauges' own values of one layer. If they are drawn `alone`, its cells are not."""

    lon: Array
    lat: Array
    values: Array
    alone: bool = False

    def in_drawing_order(self) -> "GaugeValues":
        """Those that have a value, with the farthest from the median last and so on top."""
        known = np.flatnonzero(np.isfinite(self.lon + self.lat + self.values))
        if known.size:
            ranks = self.values[known].argsort().argsort()
            known = known[np.argsort(np.abs(ranks - ranks.mean()), kind="stable")]
        return replace(self, lon=self.lon[known], lat=self.lat[known], values=self.values[known])


@dataclass(frozen=True, eq=False)
class MapSet:
    """Layers that are published together in `folder`, whose maps/ holds their rasters.

    `name` is that of the project's file, and `subject` what the default title calls the maps.
    `boundary` is in the grid's CRS, and `stations` are the longitudes and latitudes to mark.
    The table "stations" of `tables` becomes a vector layer. Each picture has the `subtitle`, and
    as small print its layer's `remark` and the `source`. `gauges` tell the doubtful cells if no
    layer of flags does. Sets on one grid may be given one `shared`, to do common work once.
    Gauges are coloured by their own `gauge_values`, for the layers that are named there.
    A scenario has the maps of `today`, whose scales it keeps. `opening` names the layer on which
    the QGIS project opens.
    """

    name: str
    subject: str
    rendered: Rendered
    folder: Path | None
    options: PrintOptions
    boundary: Sequence[Any] | None = None
    stations: tuple[Array, Array] | None = None
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    subtitle: str = ""
    source: str = ""
    remark: Callable[[Layer], str] = lambda _: ""
    gauges: Footprint | None = None
    shared: dict[Hashable, Any] = field(default_factory=dict)
    gauge_values: Mapping[str, GaugeValues] = field(default_factory=dict)
    today: "MapSet | None" = None
    opening: str = ""

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self.shared:
            self.shared[key] = make()
        made: T = self.shared[key]
        return made

    @property
    def say(self) -> Words:
        return Words(self.options.language)

    def path(self, name: str) -> Path:
        assert self.folder is not None
        return self.folder / name

    @property
    def _network(self) -> Gauges | None:
        return self.gauges or (Network(*self.stations) if self.stations else None)

    @property
    def shown(self) -> list[Any] | None:
        """The shapes to which pictures and headline figures keep, if any: see `shown_area`."""
        grid = self.rendered.grid
        return self.once(
            "shown", lambda: shown_area(grid, self.boundary, self._network, self.options)
        )

    def preview(self, cells: int = PRINT_CELLS) -> Preview:
        grid = self.rendered.grid
        return self.once(("preview", cells), lambda: Preview.of(grid, self.shown, cells))

    def _read(self, layer: Layer, preview: Preview) -> Array:
        values = preview.read(self.rendered, layer, self.folder and self.path("maps"))
        if self.boundary is None and (shapes := self.shown) is not None:
            inside = self.once(("inside", preview.step), lambda: shown_cells(shapes, preview.grid))
            values = np.where(inside, values, np.float32("nan"))
        values.flags.writeable = False
        return values

    def values(self, layer: Layer, cells: int = PRINT_CELLS) -> Array:
        """Of the preview, with NaN for no value and for the cells that are not shown.

        Legends, pictures and the page all ask for them, so the latest are kept, and are read-only.
        """
        preview = self.preview(cells)
        kept: dict[Hashable, Array] = self.once("values", dict)
        key = self, layer.name, preview.step
        values = kept.pop(key) if key in kept else self._read(layer, preview)
        kept[key] = values
        while sum(array.size for array in kept.values()) > _KEPT_CELLS:
            del kept[next(iter(kept))]
        return values

    def shown_statistics(self, layer: Layer) -> Statistics:
        """Of the cells that the pictures show. Of over a million, an even sample is taken."""
        if self.boundary is not None or self.shown is None:
            return self.rendered.statistics[layer.name]
        values = self.values(layer)
        return Statistics.of(values[np.isfinite(values)].astype(layer.dtype))

    def gauges_of(self, layer: Layer) -> GaugeValues | None:
        gauges = self.gauge_values.get(layer.name)
        return gauges.in_drawing_order() if gauges else None

    def shows_cells(self, layer: Layer) -> bool:
        return layer.name not in self.gauge_values or not self.gauge_values[layer.name].alone

    def cell_classes(self, layer: Layer, legend: Legend, cells: int = PRINT_CELLS) -> Array:
        """The class of each cell of the preview, or -1 where none is to be coloured."""
        classes = legend.classify(self.values(layer, cells))
        return classes if self.shows_cells(layer) else np.full_like(classes, -1)

    def _coloured_values(self, layer: Layer, cells: int) -> Array:
        """A sample of all that a layer's legend colours. Gauges weigh about as much as cells."""
        values = self.values(layer, cells)
        values = values[np.isfinite(values)]
        if (gauges := self.gauges_of(layer)) is None or not gauges.values.size:
            return values
        if gauges.alone:
            return gauges.values
        return np.r_[values, np.tile(gauges.values, max(len(values) // len(gauges.values), 1))]

    @cached_property
    def classes(self) -> Legends:
        today = self.today.classes if self.today else None
        return Legends(self.rendered, self._coloured_values, self.options, today)

    @cached_property
    def legends(self) -> dict[str, Legend]:
        return {layer.name: self.classes.of(layer) for layer in self.rendered.layers}

    @property
    def has_sea_mask(self) -> bool:
        return any(Mask.SEA in layer.counts for layer in self.rendered.statistics.values())

    @cached_property
    def ground(self) -> Ground:
        def cells(layer: Layer) -> tuple[bool, int]:
            return not layer.classes, self.rendered.statistics[layer.name].cells

        fullest = max(self.rendered.layers, key=cells)
        values, form = self.values(fullest), fullest.kind.legend
        off = list(form.apart) if isinstance(form, Codes) else []
        mapped = np.isfinite(values) & ~np.isin(values, off)
        frame = Frame(self.preview().grid, self.boundary)
        masked = self.has_sea_mask
        return self.once(
            mapped.tobytes(), lambda: Ground.of(frame, mapped, self.options, masked, self.shown)
        )

    @cached_property
    def _flags(self) -> dict[Hashable, tuple[Layer, Codes]]:
        """The layers that tell doubtful cells, by the terms of the layers that they speak of."""
        return {
            tuple(layer.terms.items()): (layer, form)
            for layer in self.rendered.layers
            if isinstance(form := layer.kind.legend, Codes) and form.doubtful
        }

    @property
    def doubt(self) -> str:
        """What the hatching means."""
        reasons = (form.doubt for _, form in self._flags.values())
        return self.say(next(reasons, phrase("Doubtful: far from gauges")))

    def flags_of(self, layer: Layer) -> tuple[Layer, Codes] | None:
        """The layer of flags that speaks of `layer`, with its legend."""
        return self._flags.get(tuple(layer.terms.items())) or self._flags.get(())

    def doubtful(self, layer: Layer) -> Any:
        """A MultiPolygon of the cells to hatch."""
        if not self.shows_cells(layer):
            return _NOWHERE
        flags = self.flags_of(layer)
        grid, mapped = self.preview().grid, self.ground.scenery.mapped

        def find() -> Any:
            cells = np.zeros(mapped.shape, bool)
            if flags:
                cells = np.nan_to_num(self.values(flags[0])).astype(int) & flags[1].doubtful > 0
            elif self.gauges:
                (whole,) = grid.blocks(grid.height, grid.width)
                cells = beyond(self.gauges.tree, self.gauges.far_km, grid, whole)
            cells &= mapped
            return self.once(("doubt", cells.tobytes()), lambda: cells_as_polygons(cells, grid))

        return self.once((self, flags and flags[0]), find)

    @property
    def zones(self) -> list[tuple[str, Any]]:
        """The name of each of --zones, and its shape in the grid's CRS."""

        def read() -> list[tuple[str, Any]]:
            if not isinstance(self.options, ZoneOptions) or self.options.zones is None:
                return []
            from lmap.mapping.zones import read_zones, with_provinces  # geopandas is slow to import

            options = with_provinces(self.options, self.rendered.grid, self.boundary, self._network)
            # On one cell that fills the view, so that no zone seems to end at the rasters' edge.
            crs, (west, south, east, north) = (
                self.rendered.grid.crs,
                self.ground.scenery.frame.bounds,
            )
            if crs.is_geographic:
                south, north = max(south, -90), min(north, 90)
            grid = Grid(crs, Affine(east - west, 0, west, 0, south - north, north), 1, 1)
            zones = [z for z in read_zones(options, grid) if shapely.area(z.shape) > 0]
            return [(z.name, affine_transform(z.shape, grid.transform.to_shapely())) for z in zones]

        return self.once("zones", read)

    @property
    def missing_letters(self) -> set[str]:
        """Those that no font has, of which the user has been warned."""
        return self.once("letters", set)

    @property
    def logo(self) -> "Image.Image | None":
        path = self.options.logo
        return self.once("logo", lambda: read_logo(path)) if path else None

    @property
    def title(self) -> str:
        """--title, or else the subject and the name of the mapped place."""

        def place() -> str:
            lon, lat = self.ground.frame.lon_lat(*self.ground.scenery.settled)
            if gauges := Network(*self.stations) if self.stations else self.gauges:
                on = self.ground.scenery.is_mapped(
                    *self.ground.frame.locate(gauges.lon, gauges.lat)
                )
                if on.sum() >= 5:
                    lon = gauges.lon[on]
                    lat = gauges.lat[on]
            return place_name((lon + 180) % 360 - 180, lat, self.say.language, strays=False)

        if self.options.title is not None:
            return self.options.title
        name = self.once("place", place)
        return (
            self.say("{title}: {place}", title=self.subject, place=name) if name else self.subject
        )

    @cached_property
    def stations_on_the_map(self) -> Array:
        assert self.stations is not None
        return self.ground.scenery.is_mapped(*self.ground.frame.locate(*self.stations))

    def small_print(self, *remarks: str) -> str:
        say = self.say
        parts = [*remarks, self.source, say("Made with lmap {v}.", v=__version__)]
        parts.append(say("Geography: {credit}.", credit=CREDIT))
        if self.options.borders is None and len(self.ground.scenery.borders):
            parts.append(say("Borders are for orientation only."))
        return " ".join(filter(None, dict.fromkeys(parts)))
