"""The contract of a surface, and the places at which one is evaluated."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from lmap.core.geodesy import LON_LAT, geocentric, reproject
from lmap.core.threads import cached_property
from lmap.types import Array

if TYPE_CHECKING:
    from lmap.rasters.grid import Grid
    from lmap.rasters.raster import Raster


def _numbers(value: Any) -> Array:
    try:
        array = np.ascontiguousarray(value, dtype=float)
    except TypeError as error:
        raise ValueError("expected a list of numbers") from error
    if not np.isfinite(array).all():
        raise ValueError("expected finite numbers")
    return array


Numbers = Annotated[Array, PlainValidator(_numbers), PlainSerializer(lambda array: array.tolist())]


def brief(replicates: Array) -> Array:
    """Replicates to seven decimals, which keeps model.json small."""
    return np.round(replicates, 7)


class Stored(BaseModel):
    """Plain data that can travel in model.json."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    __eq__ = object.__eq__

    def __hash__(self) -> int:
        return id(self)


def same_length(**arrays: Any) -> None:
    lengths = {name: len(array) for name, array in arrays.items() if array is not None}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"these lists should be equally long: {lengths}")


# Ratios, and logs of means, that are interpolated between exact values stay within about this.
TOLERANCE = 1e-5


class Lattice(Protocol):
    """Places that are cells of a fine grid, where few of them need be worked out."""

    def smooth(
        self,
        key: Hashable,
        function: Callable[[Array], Array],
        gauges: tuple[Array, Array],
        tolerance: float,
    ) -> Array | None: ...

    def beyond(self, tree: Any, km: float) -> Array | None: ...


@dataclass(eq=False)
class Points:
    """Places, as flat arrays. Coordinates are only worked out if a surface asks for them.

    `mean` is that of the model's window, `region` indexes the model's regions, and `read`
    gives any raster's values at the places. `terrain` holds a model's covariates by name, while
    its mean is being worked out.
    """

    locate: Callable[[], tuple[Array, Array]]
    read: Callable[["Raster"], Array]
    mean: Array
    annual_mean: Array
    elevation: Array | None = None
    region: Array | None = None
    lattice: Lattice | None = None
    known: dict[Hashable, Array] = field(default_factory=dict)
    terrain: Mapping[str, Array] | None = None

    @classmethod
    def at(
        cls,
        lon: Any,
        lat: Any,
        mean: Any = np.nan,
        *,
        annual_mean: Any = None,
        elevation: Array | None = None,
        region: Array | None = None,
    ) -> "Points":
        """From degrees. Numbers and arrays are broadcast together."""
        if annual_mean is None:
            annual_mean = mean
        columns = [np.array(column, float, ndmin=1) for column in (lon, lat, mean, annual_mean)]
        lon, lat, mean, annual = np.broadcast_arrays(*columns)
        return cls(
            lambda: (lon, lat),
            lambda raster: raster.sample(lon, lat, LON_LAT),
            mean,
            annual,
            elevation,
            region,
        )

    def __len__(self) -> int:
        return len(self.mean)

    @cached_property
    def positions(self) -> Array:
        return geocentric(*self.locate())

    def smooth(
        self,
        key: Hashable,
        function: Callable[[Array], Array],
        gauges: tuple[Array, Array],
        tolerance: float = TOLERANCE,
    ) -> Array:
        """(..., places) values of a function of position, worked out once for `key`.

        It is continuous, and smooth except perhaps at the longitudes and latitudes `gauges`.
        """
        if key not in self.known:
            values = self.lattice.smooth(key, function, gauges, tolerance) if self.lattice else None
            self.known[key] = function(self.positions) if values is None else values
        return self.known[key]

    def beyond(self, tree: Any, km: float) -> Array:
        """Which places are over `km` from all the positions in a KDTree."""
        far = self.lattice.beyond(tree, km) if self.lattice else None
        if far is not None:
            return far
        distance, _ = tree.query(np.nan_to_num(self.positions), distance_upper_bound=km)
        return np.asarray(np.isinf(distance))

    def _with(self, **changes: Any) -> "Points":
        """The same places, keeping all that follows from position."""
        changed = replace(self, **changes)
        if "positions" in vars(self):
            changed.positions = self.positions
        return changed

    def with_means(self, mean: Array, annual_mean: Array) -> "Points":
        return self._with(mean=mean, annual_mean=annual_mean, region=None)

    def with_terrain(self, terrain: Mapping[str, Array]) -> "Points":
        return self._with(terrain=terrain)

    def in_cells(self, grid: "Grid") -> "Points":
        """Each place moved to the centre of its cell, whose value a map gives it."""
        lon, lat = self.locate()
        rows, columns = grid.position(lon, lat, LON_LAT)
        x, y = grid.coordinates(np.floor(rows) + 0.5, np.floor(columns) + 0.5)
        centres = np.array(reproject(x, y, grid.crs_text, LON_LAT))
        lon, lat = np.where(np.isfinite(centres), centres, [lon, lat])
        return Points.at(
            lon, lat, self.mean, annual_mean=self.annual_mean, elevation=self.elevation
        )


class Surface(Stored):
    """One quantity over the map."""

    def predict(self, points: Points) -> Array:
        raise NotImplementedError

    def spread(self, points: Points) -> Array:
        """(points, years): how each year of the records moves the prediction.

        A row's squared length is the prediction's sampling variance.
        """
        raise NotImplementedError

    def remoteness(self, points: Points) -> Array | float:
        """Interpolation variance, relative to its average at left-out stations."""
        return 1.0


class Constant(Surface):
    kind: Literal["constant"] = "constant"
    value: float

    def predict(self, points: Points) -> Array:
        return np.full(len(points), self.value)


class RasterSurface(Surface):
    """`file` is the raster's copy beside model.json; `raster` is the opened Raster."""

    kind: Literal["raster"] = "raster"
    file: str = Field(pattern=r"^model/\w+\.tif$")
    raster: Any = Field(default=None, exclude=True)

    def attach(self, raster: Any) -> None:
        """Complete a surface that was just loaded."""
        object.__setattr__(self, "raster", raster)

    def predict(self, points: Points) -> Array:
        return points.read(self.raster)
