"""What a model says of single places. Queries and the report's page both ask here."""

from lmap.core.geodesy import LON_LAT
from lmap.mapping.maps import ModelJob
from lmap.model.evaluation.delta_change import with_change_layers
from lmap.model.evaluation.layers import LayerValues, answered_layers
from lmap.model.schema import Model
from lmap.rasters.domain import Domain
from lmap.settings.commands import MappingOptions
from lmap.surfaces.base import Points
from lmap.types import Array

PLACES_AT_ONCE = 1 << 13


def points_on(domain: Domain, lon: Array, lat: Array) -> Points:
    """Places with what the domain's rasters hold under them."""
    mean = domain.mean.sample(lon, lat, LON_LAT) if domain.mean else float("nan")
    heights = domain.dem.sample(lon, lat, LON_LAT) if domain.dem else None
    return Points.at(lon, lat, mean, elevation=heights)


def answer_values(
    domain: Domain, model: Model, options: MappingOptions, points: Points
) -> LayerValues:
    """The means, the ratios and every drought with its band."""
    layers = answered_layers(model, options)
    layers = with_change_layers(domain.scenario, layers, model, ["return-period"], options)
    found = ModelJob(domain, model, layers, options).evaluate(points)
    columns = {"mean": found.values["mean"], "annual_mean": found.values["mean"]} | found.values
    return LayerValues(columns, found.flags)
