"""The scenario of `lmap map`: reading it, and checking what it covers."""

import os
from dataclasses import replace
from pathlib import Path

from lmap.core.feedback import count, note, warn
from lmap.core.language import Words
from lmap.errors import LmapError
from lmap.mapping.maps import MAPPED
from lmap.model.schema import Model
from lmap.model.storage.scenario_file import SCENARIO_FILE
from lmap.products.scenarios.change import given_scenario
from lmap.rasters.blocks import Rendered
from lmap.rasters.domain import Domain
from lmap.settings.commands import MapSettings


def _is_beside_a_scenario(model: object) -> bool:
    if not isinstance(model, str | os.PathLike):
        return False
    return ((Path(model) if Path(model).is_dir() else Path(model).parent) / SCENARIO_FILE).exists()


def with_scenario(domain: Domain, model: Model, settings: MapSettings) -> Domain:
    if _is_beside_a_scenario(settings.model):
        note(f"{settings.model} is today's model: the change of its folder's maps is not in it.")
    if settings.projection is not None:
        from lmap.products.scenarios.projection import (
            projected_scenario,  # xarray is slow to import
        )

        if settings.change_l_cv and model.station_quantiles:
            raise LmapError("Quantile kriging has no L-CV to change. Leave --change-l-cv out.")
        return replace(domain, scenario=projected_scenario(settings, model.window, domain.grid))
    if settings.change is None:
        return domain
    scenario = given_scenario(settings.change, domain, settings.scenario, settings.crs)
    return replace(domain, scenario=scenario)


def report_scenario(domain: Domain, maps: Rendered) -> None:
    """Say what the scenario comes to on these maps."""
    if (scenario := domain.scenario) is None:
        return
    text = f"Scenario: {scenario.words(Words())}."
    if (change := maps.statistics.get("change")) is not None:
        source = "--projection" if scenario.future else scenario.changes[0].name
        if not change.cells:
            raise LmapError(f"{source} has no value on the map. Check its extent and its CRS.")
        if missed := maps.counts[MAPPED] - change.cells:
            warn(
                f"{source} gives no change for {missed:,} of {count(maps.counts[MAPPED], 'cell')}, "
                "whose droughts are nodata. Give one that covers the map, or narrow --bbox."
            )
        text += (
            f" The mean changes by {change.mean:+.0f}% on average, and {change.minimum:+.0f}% to "
            f"{change.maximum:+.0f}% by place."
        )
    note(f"{text} Normal is still today's mean.")
