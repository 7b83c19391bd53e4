"""The model, as model.json holds it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from lmap.core.geodesy import geocentric
from lmap.core.quantities import RATIOS, ZERO, ratios_for
from lmap.core.windows import Window
from lmap.geography.network import Network
from lmap.model.evaluation.bands import Bands
from lmap.model.evaluation.expected_probability import ExpectedProbability
from lmap.model.evaluation.quantile_kriging import StationQuantiles
from lmap.rasters.raster import Raster
from lmap.settings.analysis import Family, Method
from lmap.surfaces.base import Constant, Numbers, Points, RasterSurface, Stored, same_length
from lmap.surfaces.gls import GlsKriging
from lmap.surfaces.kriging import Kriging
from lmap.surfaces.lookup import ByRegion, RegionMap
from lmap.surfaces.mean import AnnualMean, BiasCorrection, MeanSurface, Share
from lmap.surfaces.regression import Logistic, Regression
from lmap.types import Array

FORMAT_VERSION = 3

AnySurface = Annotated[
    Constant | RasterSurface | Regression | Logistic | ByRegion | Kriging | GlsKriging,
    Field(discriminator="kind"),
]


class Footprint(Stored):
    """Where the gauges are, and how far from them the model counts as untested."""

    lon: Numbers
    lat: Numbers
    far_km: float = Field(gt=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        same_length(lon=self.lon, lat=self.lat)
        return self

    @classmethod
    def of(cls, lon: Array, lat: Array, correlated_km: float = np.inf) -> "Footprint":
        return cls(lon=lon, lat=lat, far_km=Network(lon, lat, correlated_km).far_km)

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(geocentric(self.lon, self.lat))

    def are_far_from(self, points: Points) -> Array:
        return points.beyond(self.tree, self.far_km)


class Model(Stored):
    """A family, and a surface for each quantity that it needs.

    `families` has one entry, or one for each region. `mean_range` is that of the gauges.
    Under quantile kriging `station_quantiles` stands in for the surfaces. The bands also hold
    the `other_families`, by these weights, and the error of the mean: `mean_error` is the variance
    of its logarithm, besides what `mean` or `bias_correction` says of its own. A model of
    `cell_averages` was fitted to gridded records, and understates drought at any one place.

    Two fields are stored under their aliases, and can be read by those names too.
    """

    model_config = ConfigDict(populate_by_name=True)

    format: Literal["lmap-model"] = "lmap-model"
    format_version: int = FORMAT_VERSION
    method: Literal[Method, "given"]
    reason: str = ""
    duration: int = Field(default=12, ge=1, le=60)
    start_month: int = Field(default=1, ge=1, le=12)
    families: list[Family] = Field(min_length=1)
    wet_only: bool = False
    cell_averages: bool = False
    mean_range: tuple[float, float] | None = None
    surfaces: dict[str, AnySurface]
    station_quantiles: StationQuantiles | None = None
    bands: Bands | None = None
    regions: RegionMap | None = None
    gauges: Footprint | None = None
    mean: MeanSurface | None = None
    bias_correction: BiasCorrection | None = Field(default=None, alias="adjustment")
    mean_error: float | None = Field(default=None, ge=0)
    expected_probability: ExpectedProbability | None = Field(default=None, alias="allowance")
    other_families: dict[Family, Annotated[float, Field(gt=0, le=1)]] | None = None
    share: Share = Share.model_construct(whole_years=1)

    @property
    def adjustment(self) -> BiasCorrection | None:
        return self.bias_correction

    @property
    def allowance(self) -> ExpectedProbability | None:
        return self.expected_probability

    @property
    def _needed_ratios(self) -> Sequence[str]:
        return () if self.station_quantiles else ratios_for(self.families)

    @model_validator(mode="after")
    def _has_its_surfaces(self) -> Self:
        if unknown := set(self.surfaces) - {*RATIOS, ZERO}:
            raise ValueError(f"there is no quantity {unknown.pop()!r}")
        if (self.method == "quantile-kriging") != (self.station_quantiles is not None):
            raise ValueError("station_quantiles belong to quantile-kriging, and to it alone")
        if missing := [name for name in self._needed_ratios if name not in self.surfaces]:
            raise ValueError(f"the surface of {missing[0]} is missing")
        for_others = ratios_for(self.other_families or ["gno"])
        if not set(for_others) <= set(self._needed_ratios or RATIOS):
            raise ValueError("another family needs a surface that is missing")
        return self

    @model_validator(mode="after")
    def _has_its_errors(self) -> Self:
        for name in self.bands.quantities if self.bands else ():
            surface = self.surfaces.get(name)
            if not isinstance(surface, GlsKriging) and getattr(surface, "replicates", None) is None:
                raise ValueError(f"the bands lack the replicates of {name}")
        is_gls = self.method == "gls-kriging"
        surfaces = (self.surfaces[name] for name in self._needed_ratios)
        is_mixed = any(isinstance(surface, GlsKriging) != is_gls for surface in surfaces)
        if is_mixed or (self.expected_probability and not is_gls):
            raise ValueError("its surfaces and allowance belong to gls-kriging, and to it alone")
        return self

    @model_validator(mode="after")
    def _has_its_regions(self) -> Self:
        sizes = {len(s.values) for s in self.surfaces.values() if isinstance(s, ByRegion)}
        if len(self.families) > 1:
            sizes.add(len(self.families))
        regions = len(self.regions.names) if self.regions else 0
        if sizes - {regions}:
            raise ValueError("the values or families by region do not match the regions")
        return self

    @property
    def shares_years(self) -> bool:
        """Whether its ratios were kriged by GLS, whose variances hold their whole error."""
        return isinstance(self.surfaces.get("l_cv"), GlsKriging)

    def ratio_shifts(self, points: Points) -> Array:
        """(2, places): the expected-probability adjustment of log L-CV and of L-skewness."""
        adjustment = self.expected_probability
        assert adjustment is not None
        surfaces: list[Any] = [self.surfaces[name] for name in RATIOS[:2]]

        def shifts(positions: Array) -> Array:
            variances = [surface.least_variance(positions) for surface in surfaces]
            return adjustment.shifts(np.array(variances))

        return points.smooth(adjustment, shifts, surfaces[0].gauges)

    def annual_mean(self, raster: Raster | None) -> AnnualMean:
        """The mean that it is mapped over: from this mean raster, or else its own surface."""
        return AnnualMean(raster, self.mean, self.bias_correction)

    def log_mean_variance(self, points: Points) -> Array | None:
        """The (places,) variance of the logarithm of the mapped mean; None if it is not known.

        Of this, `mean_error` is common to all places, and the rest is the error of interpolation.
        """
        if self.mean_error is None:
            return None
        source = self.bias_correction or self.mean
        if source is None:
            return np.full(len(points), self.mean_error)
        return np.asarray(np.maximum(self.mean_error + source.variance(points), 0))

    @property
    def window(self) -> Window:
        return Window(self.duration, self.start_month)

    @property
    def distribution(self) -> str:
        return self.families[0] if len(set(self.families)) == 1 else "by-region"

    def __repr__(self) -> str:
        return f"<lmap model: {self.distribution} by {self.method}, {self.window.name}>"

    __str__ = __repr__
