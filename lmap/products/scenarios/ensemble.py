"""Sorting the files of a projection by climate model, ensemble member and experiment."""

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

from lmap.core.feedback import some
from lmap.core.variables import PRECIPITATION
from lmap.errors import LmapError
from lmap.rasters.cubes.arrays import variables_of_arrays
from lmap.rasters.cubes.detect import members
from lmap.rasters.reader.files import GridFile
from lmap.rasters.reader.stores import open_dataset

# Attributes of CMIP6, CMIP5, CORDEX and NEX-GDDP, and coordinates of the Copernicus Climate Atlas.
_MODEL = ("rcm_model", "source_id", "model_id", "cmip6_source_id")
_DRIVER = ("gcm_model", "driving_source_id", "driving_model_id")
_MEMBER = ("gcm_variant", "variant_label", "driving_variant_label", "driving_model_ensemble_member")
_EXPERIMENT = ("driving_experiment_id", "experiment_id", "scenario", "driving_experiment_name")
_MODEL_DIMENSIONS = ("model", "source_id")
_MEMBER_DIMENSIONS = ("member", "member_id", "realization", "ensemble", *_MODEL_DIMENSIONS)

_VARIANT = r"r\d+i\d+p\d+(?:f\d+)?"
_CMIP_NAME = re.compile(
    rf"pr_[A-Za-z]+_(?P<model>[^_]+)_(?P<experiment>[^_]+)_(?P<member>{_VARIANT})[_.]"
)
_MEMBER_LABEL = re.compile(rf"(?:(?P<model>.+)[_.-])?(?P<member>{_VARIANT})|(?:run|r)?[\d.]+")
_HISTORICAL = re.compile(r"(esm-)?hist[a-z]*")
_SCENARIO = re.compile(r"ssp[-_ ]?\d[-_.]?\d[-_.]?\d|rcp[-_ ]?\d[-_.]?\d", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A file, or one member's share of a file. `scenario` is empty for the historical one."""

    source: Any
    model: str
    member: str
    scenario: str


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`models` has the simulations of each model's members, all of one `scenario` or historical."""

    models: dict[str, dict[str, list[Simulation]]]
    scenario: str


def _scenario(experiment: str) -> str:
    """The experiment without its historical part, spelt one way.

    >>> [_scenario(text) for text in ("historical+ssp126", "SSP5-8.5", "historical", "G6solar")]
    ['ssp126', 'ssp585', '', 'g6solar']
    """
    future = _HISTORICAL.sub("", experiment.lower()).strip("+,;/&_- ")
    return _SCENARIO.sub(lambda match: re.sub(r"[\W_]", "", match[0]), future)


def _first(labels: Mapping[Any, Any], keys: Sequence[str]) -> str:
    return next((_text(labels[key]) for key in keys if key in labels), "")


def _text(label: Any) -> str:
    return (label.decode("utf-8", "replace") if isinstance(label, bytes) else str(label)).strip()


def _model(labels: Mapping[Any, Any]) -> str:
    """A regional model is named with the global one that drives it."""
    return "/".join(filter(None, (_first(labels, _DRIVER), _first(labels, _MODEL))))


def _simulation(source: Any, attributes: Mapping[Any, Any], file_name: str) -> Simulation:
    """By the attributes and by a name such as CMIP gives.

    The name goes first for the member, since the archive indexes files by it and some models
    mislabel theirs. Files that were joined keep the first one's attributes, which say historical.
    """
    cmip_name = _CMIP_NAME.search(file_name)
    named = cmip_name.groupdict() if cmip_name else {}
    in_name = _SCENARIO.search(file_name)
    experiments = (
        _first(attributes, _EXPERIMENT),
        named.get("experiment", ""),
        in_name[0] if in_name else "",
    )
    return Simulation(
        source=source,
        model=_model(attributes) or named.get("model", ""),
        member=named.get("member") or _first(attributes, _MEMBER),
        scenario=next(filter(None, map(_scenario, experiments)), ""),
    )


def _members_along(
    data: xr.Dataset | xr.DataArray, dimension: Hashable, whole: Simulation
) -> Iterator[Simulation]:
    """Labels such as r1i1p1 or 3 are members of one model. Any other label is a model."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords
    columns = {
        key: labels.values for key, labels in variables.items() if labels.dims == (dimension,)
    }
    for position in range(data.sizes[dimension]):
        labels = {key: column[position] for key, column in columns.items()}
        label = _first(labels, ("member_id", str(dimension))) or str(position + 1)
        parts = _MEMBER_LABEL.fullmatch(label)
        if dimension in _MODEL_DIMENSIONS or not (parts or whole.model):
            model = label
        else:
            model = (parts and parts["model"]) or whole.model
        yield replace(
            whole,
            source=data.isel({dimension: position}),
            model=_model(labels) or model,
            member=_first(labels, _MEMBER) or (parts and parts["member"]) or label,
        )


def _simulations(source: Any, opened: ExitStack) -> list[Simulation]:
    """Those of one file or array; none if it holds only another variable."""
    data = source
    file_name = ""
    with ExitStack() as opened_here:
        if isinstance(source, GridFile):
            if not os.path.exists(source.path):  # noqa: PTH110 (never raises)
                raise LmapError(f"{source}: there is no such file. Check --projection.")
            file_name = source.name
            if source.is_netcdf or source.is_zarr:
                opened.callback(source.discard_copy)
                data = opened_here.enter_context(open_dataset(source))
        if not isinstance(data, xr.Dataset | xr.DataArray):
            return [_simulation(source, {}, file_name)]
        held = variables_of_arrays(data)
        if held and PRECIPITATION not in held:
            return []
        whole = _simulation(source, data.attrs, file_name)
        dimension = next((name for name in _MEMBER_DIMENSIONS if name in data.dims), None)
        if dimension is None:
            return [whole]
        opened.enter_context(opened_here.pop_all())
        return list(_members_along(data, dimension, whole))


def _files(item: Any) -> list[Any]:
    """As `members`, but with a folder's folders too: downloads have one for each experiment."""
    is_folder = isinstance(item, str | os.PathLike) and os.path.isdir(item)  # noqa: PTH112
    if not is_folder or GridFile(Path(item)).is_zarr:
        return members(item)
    files: list[Any] = []
    for folder, subfolders, _ in os.walk(item):
        whole = GridFile(Path(folder))
        if whole.is_zarr:
            subfolders.clear()
            files.append(whole)
        else:
            subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__")))
            files += [file for file in members(folder) if file != whole]
    return files


def read_ensemble(items: Sequence[Any], opened: ExitStack) -> Ensemble:
    """From files, folders and arrays. Where nothing names the model, each item is one.

    A file with a dimension of members stays open while `opened` is.
    """
    models: dict[str, dict[str, list[Simulation]]] = defaultdict(lambda: defaultdict(list))
    scenarios = set()
    item_names: list[str] = []
    for number, item in enumerate(items, 1):
        name = Path(item).name if isinstance(item, str | os.PathLike) else ""
        name = name or f"model {number}"
        item_names.append(f"{name} #{number}" if name in item_names else name)
        simulations = [each for file in _files(item) for each in _simulations(file, opened)]
        if not simulations:
            raise LmapError(f"{name} holds no grids of precipitation. Check --projection.")
        for simulation in simulations:
            models[simulation.model or item_names[-1]][simulation.member].append(simulation)
            scenarios.add(simulation.scenario)
    futures = sorted(scenarios - {""})
    if len(futures) > 1:
        raise LmapError(
            f"--projection holds several experiments ({some(futures)}), whose median would mean "
            "nothing. Give the historical files with those of one."
        )
    return Ensemble(dict(sorted(models.items())), "".join(futures))
