"""Models from what a user already has: a table of regions, ratio rasters or constants."""

import numbers as number_types
from typing import Any, NamedTuple

import numpy as np

from lmap.core.feedback import note, warn
from lmap.core.quantities import LABELS, RATIOS, ZERO, ratios_for
from lmap.core.windows import YEAR
from lmap.errors import LmapError
from lmap.lmoments import fit
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.curves.growth import Growth
from lmap.model.schema import AnySurface, Model
from lmap.model.storage.model_file import load_model
from lmap.rasters.identity import require_content
from lmap.rasters.raster import open_raster
from lmap.records.vocabulary import terms
from lmap.settings.base import flag
from lmap.settings.commands import MapSettings
from lmap.surfaces.base import Constant, RasterSurface
from lmap.surfaces.lookup import ByRegion, RegionMap
from lmap.surfaces.regression import fit_logistic, fit_regression
from lmap.types import Array

_HEADINGS = {
    "mean": terms(
        "mean map meanannualprecipitation meanannualrainfall meanprecipitation meanrainfall mar "
        "pma precipitacionmediaanual precipitacaomediaanual pmedia media l1 λ1"
    ),
    "l_cv": terms("lcv cvl lcvr t t2 tr t2r tau tau2 τ τ2 τr τ2r"),
    "l_skew": terms(
        "lskew lskewness lsk lcs csl lca lcsr lasimetria lassimetria lsesgo t3 t3r tau3 τ3 τ3r"
    ),
    "l_kurt": terms("lkurt lkurtosis lkur lck ckl lckr lcurtosis lcurtose t4 t4r tau4 τ4 τ4r"),
    "t5": terms("t5 t5r tau5 τ5"),
    ZERO: ("zeroprobability",),
}
_YES = ("true", "yes", "1", "1.0", "verdadero", "verdadeiro")
_RANGES = {"mean": (0, np.inf), "l_cv": (0, 1), ZERO: (0, 1)}


def _rule(quantity: str) -> str:
    low, high = _RANGES.get(quantity, (-1, 1))
    return f"above {low}" if np.isinf(high) else f"between {low} and {high}"


def _in_range(quantity: str, values: Any) -> Any:
    low, high = _RANGES.get(quantity, (-1, 1))
    return (values >= low if quantity == ZERO else values > low) & (values < high)


def _default_family() -> str:
    warn("L-CV and L-skewness cannot choose a family, so Gaucho is used. Set --distribution.")
    return "gaucho"


def _surface(quantity: str, given: Any, settings: MapSettings) -> AnySurface:
    if given is None:
        raise LmapError(f"The distribution also needs {flag(quantity)}, a number or a raster.")
    if isinstance(given, str | number_types.Real):
        try:
            value = float(given.replace(",", ".") if isinstance(given, str) else given)
        except ValueError:
            pass
        else:
            if not _in_range(quantity, value):
                raise LmapError(f"{flag(quantity)} cannot be {given}: it lies {_rule(quantity)}.")
            return Constant(value=value)
    raster = open_raster(
        given, f"{LABELS[quantity]} raster", crs=settings.crs, variable=settings.variable
    )
    require_content(raster, (quantity,), f"a raster of {LABELS[quantity]}")
    return RasterSurface(file=f"model/{quantity}.tif", raster=raster)


def _from_ratios(settings: MapSettings) -> Model:
    if settings.distribution == "by-region" or settings.method != "auto":
        raise LmapError("Given ratios need no --method, and have no regions for by-region.")
    family: Any = _default_family() if settings.distribution == "auto" else settings.distribution
    needed = ratios_for([family])
    if spare := [n for n in RATIOS if n not in needed and getattr(settings, n) is not None]:
        raise LmapError(f"{family} does not use {flag(spare[0])}; kappa and wakeby do.")
    surfaces = {name: _surface(name, getattr(settings, name), settings) for name in needed}
    constants = {n: np.array([s.value]) for n, s in surfaces.items() if isinstance(s, Constant)}
    if len(constants) == len(surfaces) and not Growth(constants, [family]).feasible.all():
        raise LmapError(f"No {family} distribution has these ratios. Try another --distribution.")
    return Model(method="given", families=[family], surfaces=surfaces)


class _RegionTable(NamedTuple):
    """A user's table of regions: its numbers by quantity, its text columns, and its name."""

    values: dict[str, Array]
    texts: dict[str, list[str]]
    name: str


def _read_regions(source: Any) -> _RegionTable:
    from lmap.output.tables import unguard
    from lmap.records.amounts import factor, unit_in
    from lmap.records.text import column, numbers, read_table

    table, name = read_table(source, "region table")
    by_quantity = {}
    for quantity, headings in _HEADINGS.items():
        if heading := column(table, *headings):
            values = numbers(table[heading], name)
            if (bad := ~_in_range(quantity, values)).any():
                line = bad.idxmax()
                raise LmapError(
                    f"{name}, line {line}: {heading} is {table[heading][line]!r}, but it must be "
                    f"a number {_rule(quantity)}."
                )
            unit = unit_in(heading) if quantity == "mean" else None
            by_quantity[quantity] = values.to_numpy() * (
                factor(unit, "year", 365.25) if unit else 1
            )
    if table.empty or not {"mean", "l_cv", "l_skew"} <= set(by_quantity):
        raise LmapError(
            f"{name} needs a row for each region, under the headings mean, l_cv and l_skew; "
            f"it has {len(table)} rows under {', '.join(map(str, table.columns))}."
        )
    for heading, usual in (("duration", YEAR.duration), ("startmonth", YEAR.start_month)):
        if (given := column(table, heading)) and (numbers(table[given], name) != usual).any():
            raise LmapError(
                f"{name} is not of calendar years, and holds no season's share of the annual mean. "
                "Map its atlas with --model instead."
            )
    headings_by_key = {
        "region": column(table, "region", "hr", "name", "regiao", "cluster", "zone", "zona"),
        "distribution": column(
            table, "distribution", "family", "pdf", "distribucion", "distribuicao"
        ),
        "wet_only": column(table, "wetonly"),
    }
    texts = {
        key: [unguard(text.strip()) for text in table[heading]]
        for key, heading in headings_by_key.items()
        if heading
    }
    return _RegionTable(by_quantity, texts, name)


def _table_families(
    asked: str, values: dict[str, Array], listed: list[str] | None, name: str
) -> list[Any]:
    if asked not in ("auto", "by-region"):
        return [asked]
    if listed:
        families = [
            {"gl": "glo", "gn": "gno", "gp": "gpa"}.get(f, f) for f in map(str.lower, listed)
        ]
        if unknown := set(families) - {*THREE_PARAMETER, "kappa", "wakeby"}:
            raise LmapError(f"{name} names the unknown distribution {unknown.pop()!r}.")
        return families if len(set(families)) > 1 else families[:1]
    if "l_kurt" in values:
        moments: list[Any] = [1.0, values["l_cv"], values["l_skew"]]
        misses = [fit(f, moments).lmoments(4)[3] - values["l_kurt"] for f in THREE_PARAMETER]
        sizes = np.nan_to_num(np.abs(misses), nan=1.0)
        best = sizes.argmin(axis=0) if asked == "by-region" else [sizes.mean(axis=1).argmin()]
        families = [THREE_PARAMETER[at] for at in best]
        note(f"Closest to the table's L-kurtosis: {', '.join(families)}.")
        return families
    if asked == "by-region":
        raise LmapError(f"by-region needs a distribution or an l_kurt column in {name}.")
    return [_default_family()]


def _from_table(settings: MapSettings) -> Model:
    if settings.method not in ("auto", "regression", "regional"):
        raise LmapError(
            f"--method {settings.method} needs gauges, so use lmap atlas. A table of regions can "
            "be mapped by regression or regional."
        )
    values, texts, name = _read_regions(settings.region_table)
    families = _table_families(settings.distribution, values, texts.get("distribution"), name)
    if missing := [n for n in ratios_for(families) if n not in values]:
        raise LmapError(f"{name} has no column {missing[0]}, which this distribution needs.")
    means = values["mean"]
    regional = settings.method == "regional"
    surfaces: dict[str, AnySurface] = {
        n: ByRegion(values=values[n]) if regional else fit_regression(means, values[n])
        for n in ratios_for(families)
    }
    if (zero := values.get(ZERO, np.zeros(1))).any():
        years = np.full(len(means), 1000)  # a table's shares are taken as well known
        surfaces[ZERO] = ByRegion(values=zero) if regional else fit_logistic(means, zero, years)
    rows = list(range(len(means)))
    names = texts.get("region") or [str(row + 1) for row in rows]
    needs_regions = regional or len(families) > 1
    return Model(
        method="regional" if regional else "regression",
        families=families,
        wet_only=any(text.lower() in _YES for text in texts.get("wet_only", ())),
        surfaces=surfaces,
        mean_range=(means.min(), means.max()),
        regions=RegionMap(names=names, region=rows, means=means) if needs_regions else None,
    )


def _from_file(settings: MapSettings) -> Model:
    model = load_model(settings.model)
    for name, fitted in (("method", model.method), ("distribution", model.distribution)):
        if getattr(settings, name) not in ("auto", fitted):
            raise LmapError(
                f"The model was fitted with {flag(name)} {fitted}, which mapping cannot change. "
                f"Leave {flag(name)} out, or run lmap atlas again."
            )
    return model


def given_model(settings: MapSettings) -> Model:
    """The model that the options of `lmap map` describe."""
    if settings.distribution == "z-test":
        raise LmapError("--distribution z-test needs records, so use lmap atlas or lmap regions.")
    sources = {
        _from_file: settings.model is not None,
        _from_table: settings.region_table is not None,
        _from_ratios: any(getattr(settings, name) is not None for name in RATIOS),
    }
    chosen = [build for build, given in sources.items() if given]
    if len(chosen) != 1:
        raise LmapError("Give exactly one of --model, --region-table, or --l-cv with --l-skew.")
    return chosen[0](settings)
