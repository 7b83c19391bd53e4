"""The index of station records: its tables, fit, plots and maps."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.copies import netcdf_to_write
from lmap.core.feedback import caveat, count, detail, note, some
from lmap.errors import LmapError
from lmap.output.run import Run
from lmap.preparation.gauges import prepare_records
from lmap.products.indices import diagnostics
from lmap.products.indices.categories import CATEGORIES, category, doubt_words
from lmap.products.indices.document import IndexDocument
from lmap.products.indices.fitting import (
    FIT_FIELDS,
    IndexFit,
    QualityFlag,
    doubts,
    fit_totals,
    map_flags,
    running_totals,
    score,
    usually_rainless,
)
from lmap.products.indices.kriged import StationIndex, krige
from lmap.products.indices.maps import IndexMap, index_name
from lmap.products.indices.method import IndexMethod, chosen_months, report, tally, variable_name
from lmap.products.indices.result import SpiResult
from lmap.products.indices.saved import (
    FIT_FILE,
    FIT_VARIABLES,
    SavedFit,
    fit_frame,
    method_attrs,
    open_fit,
)
from lmap.publish.publishing import publish
from lmap.settings.base import refuse
from lmap.settings.indices import SpiSettings
from lmap.settings.publish import FOR_MAPS
from lmap.types import Array

_PLOTTED = 10
_FLAG_WORDS = np.array([doubt_words(code) for code in range(2 * max(QualityFlag))], dtype=object)
_CATEGORY_WORDS = np.array(["", *(text for text, _ in CATEGORIES.values())], dtype=object)


@dataclass(frozen=True, eq=False)
class _Scale:
    """Arrays are (year, month, station)."""

    totals: Array
    fit: IndexFit
    bound: float

    @cached_property
    def spi(self) -> Array:
        return score(self.totals, self.fit, self.bound)

    @cached_property
    def flags(self) -> Array:
        return doubts(self.totals, self.fit)


def _months(records: xr.Dataset) -> range:
    known = np.flatnonzero(records["precipitation"].notnull().any("station"))
    if not len(known) and "annual" in records:
        raise LmapError("The records hold only annual totals, and the index needs months.")
    if not len(known):
        raise LmapError("The records hold no known month in this area and period.")
    january = 12 * int(records["time"].dt.year[0])
    return range(january + int(known[0]), january + int(known[-1]) + 1)


def _left_out(records: xr.Dataset, kept: Array, why: str) -> xr.Dataset:
    if not kept.all():
        lost = records["station"].values[~kept]
        caveat(f"Left out {count(len(lost), 'station')} {why}: {some(lost)}.")
    return records.isel(station=kept)


def _matched(records: xr.Dataset, saved: SavedFit) -> tuple[xr.Dataset, list[IndexFit]]:
    known = {str(name): at for at, name in enumerate(saved.data["station"].values)}
    ids = records["station"].values
    found = np.array([name in known for name in ids])
    if not found.any():
        raise LmapError(
            f"{saved.name} has none of these stations ({some(ids, 3)}); it has {some(known, 3)}. "
            "The ids must be the same."
        )
    fits = saved.read(station=[known[name] for name in ids[found]])
    return _left_out(records, found, "that the fit does not have"), fits


def _monthly(records: xr.Dataset) -> Array:
    return np.ascontiguousarray(records["precipitation"].transpose("time", "station"), dtype=float)


def _long_enough(records: xr.Dataset, method: IndexMethod, first_year: int) -> xr.Dataset:
    """If no station is, all stay, and the report on the fits says what is lacking."""
    scale = method.scales[0]
    totals = method.calibrating(running_totals(_monthly(records), scale), first_year)
    kept = (np.isfinite(totals).sum(axis=0) >= method.least(scale)).any(axis=0)
    why = f"with fewer than {method.min_years} years in the calibration period"
    return _left_out(records, kept, why) if kept.any() else records


def _index_table(ids: Array, first_year: int, scales: dict[int, _Scale]) -> pd.DataFrame:
    spi = np.stack([one.spi for one in scales.values()]).transpose(3, 0, 1, 2)
    flags = np.stack([one.flags for one in scales.values()]).transpose(3, 0, 1, 2)
    station, scale, year, month = where = np.nonzero(np.isfinite(spi))
    values = spi[where].astype(float).round(6) + 0.0
    dry = np.stack([usually_rainless(one.totals, one.flags) for one in scales.values()])
    codes = np.where(dry.transpose(3, 0, 1, 2)[where], 0, category(values))
    return pd.DataFrame(
        {
            "station": ids[station],
            "year": first_year + year,
            "month": 1 + month,
            "scale": np.array(list(scales))[scale],
            "spi": values,
            "category": _CATEGORY_WORDS[codes.astype(int)],
            "flag": _FLAG_WORDS[flags[where]],
        }
    )


def _index_dataset(records: xr.Dataset, scales: dict[int, _Scale], months: range) -> xr.Dataset:
    index = xr.Dataset(coords={n: c for n, c in records.coords.items() if "year" not in c.dims})
    for scale, one in scales.items():
        attrs = {"long_name": f"Standardized Precipitation Index over {scale} months", "units": "1"}
        values = one.spi.reshape(index.sizes["time"], -1).T
        index[variable_name(scale)] = (("station", "time"), values, attrs)
    first = months.start - 12 * int(records["time"].dt.year[0])
    return index.isel(time=slice(first, first + len(months)))


def _fit_dataset(ids: Array, method: IndexMethod, scales: dict[int, _Scale]) -> xr.Dataset:
    fit = fit_frame(method, xr.Dataset(coords={"station": ids}))
    for name, (dtype, attrs) in FIT_VARIABLES.items():
        values = np.array([getattr(one.fit, name) for one in scales.values()], dtype)
        fit[name] = (("scale", "month", "station"), values, attrs)
    return fit


def _fit_table(fit: xr.Dataset) -> pd.DataFrame:
    table = fit[list(FIT_FIELDS)].to_dataframe(["station", "scale", "month"]).reset_index()
    table.insert(3, "distribution", fit.attrs["distribution"])
    table["zeros_apart"] = table["zeros_apart"].astype(bool)
    if fit.attrs["distribution"] == "gamma":
        table["alpha"], table["beta"] = 4 / table["gamma"] ** 2, table["sigma"] ** 2 / table["mu"]
    words = _FLAG_WORDS[table.pop("flags")]
    return table.assign(flag=np.where(table["no_rain"].isna(), "no fit", words))


def _plotted(ids: Array, scales: dict[int, _Scale], asked: tuple[str, ...] | None) -> list[int]:
    lengths = np.isfinite([one.spi for one in scales.values()]).sum(axis=(0, 1, 2))
    having = {ids[at]: int(at) for at in np.argsort(-lengths, kind="stable") if lengths[at]}
    if asked is None:
        if len(having) > _PLOTTED:
            detail(f"Plotting the {_PLOTTED} longest records; choose others with --plots.")
        return list(having.values())[:_PLOTTED]
    if asked == ("all",):
        return list(having.values())
    if unknown := [name for name in asked if name not in having]:
        raise LmapError(f"--plots cannot be {unknown[0]}: those with an index are {some(having)}.")
    return [having[name] for name in asked]


def _checks(
    method: IndexMethod, scales: dict[int, _Scale], first_year: int
) -> tuple[dict[int, dict[str, diagnostics.IndexSample]], dict[int, dict[str, Array]]]:
    """By scale and family: the sample that is tested, and the index where it has a category."""
    samples, both = {}, {}
    for scale, one in scales.items():
        totals = method.calibrating(one.totals, first_year)
        samples[scale] = diagnostics.samples(totals, scale, method)
        other = next(name for name in diagnostics.FAMILIES if name != method.distribution)
        fit = fit_totals(totals, other, method.zeros, method.least(scale))
        scored = {method.distribution: one.spi, other: score(one.totals, fit, one.bound)}
        dry = usually_rainless(one.totals, one.flags)
        both[scale] = {name: np.where(dry, np.nan, spi) for name, spi in scored.items()}
    return samples, both


def _report_tests(tests: pd.DataFrame) -> None:
    for family, rows in tests.dropna(subset="ks_p").groupby("distribution"):
        note(
            f"{family}: the Lilliefors test rejects {(rows['ks_p'] < 0.05).mean():.0%} of "
            f"{count(len(rows), 'fit')} at the 5% level; the index of "
            f"{rows['normal'].eq(False).mean():.0%} is not normal by Wu's rule."
        )


def _mapped_stations(records: xr.Dataset, readings: dict[IndexMap, StationIndex]) -> pd.DataFrame:
    """With their index on each map."""
    table = pd.DataFrame({key: records[key].values for key in ("station", "name", "lon", "lat")})
    index = pd.DataFrame({index_name(key): reading.spi for key, reading in readings.items()})
    is_used = index.notna().any(axis=1) & table[["lon", "lat"]].notna().all(axis=1)
    return table.assign(used=is_used).join(index)


def station_spi(run: Run, source: Any, settings: SpiSettings) -> SpiResult:
    if settings.dates is None:
        refuse(
            settings,
            [
                "mean",
                "mean_units",
                "boundary",
                "crs",
                "resolution",
                "reach",
                "zones",
                "background",
                *FOR_MAPS,
            ],
            "is for maps, which need --dates",
        )
    if settings.no_diagnostics:
        refuse(settings, ["simulations"], "is for the diagnostics, which --no-diagnostics skips")
    if settings.no_report:
        refuse(settings, ["plots"], "asks for pictures, which --no-report skips")
    with open_fit(settings, gridded=False) as saved:
        prepared = prepare_records(source, settings)
        records = prepared.records
        months, first_year = _months(records), int(records["time"].dt.year[0])
        method = saved.method if saved else IndexMethod.of(settings, months)
        if saved:
            records, fits = _matched(records, saved)
        else:
            records = _long_enough(records, method, first_year)
    dates = chosen_months(settings.dates or (), months)
    ids, monthly = records["station"].values.astype(object), _monthly(records)
    scales, counts = {}, Counter[Any]()
    for at, scale in enumerate(method.scales):
        totals = running_totals(monthly, scale)
        fit = fits[at] if saved else method.fit(totals, first_year, scale)
        scales[scale] = _Scale(totals, fit, settings.bound)
        counts += tally(totals, fit, scale)
    report(counts, method, "station", saved is not None)
    plotted = _plotted(ids, scales, settings.plots) if run.folder and not settings.no_report else []

    index = _index_dataset(records, scales, months)
    index.attrs = method_attrs(method) | {"bound": settings.bound}
    fitted = _fit_dataset(ids, method, scales)
    tables = {"spi": _index_table(ids, first_year, scales), "spi_fits": _fit_table(fitted)}
    tables |= prepared.tables
    document = IndexDocument(run, settings, method)
    if dates:
        readings = {
            (scale, date): StationIndex(
                one.spi[year, month],
                map_flags(one.totals[year, month], one.flags[year, month]),
                one.fit.totals[month],
                one.spi[:, month],
                first_year,
            )
            for scale, one in scales.items()
            for date in dates
            for year, month in [divmod(date - 12 * first_year, 12)]
        }
        lon, lat = records["lon"].values, records["lat"].values
        tables["spi_maps"], mapped = krige(run.subfolder("maps"), readings, ids, lon, lat, settings)
        tables["spi_areas"] = mapped.areas.rename(columns={"index": "spi"})
        document = replace(
            document,
            keys=list(readings),
            mapped=mapped,
            stations=_mapped_stations(records, readings),
            scores=tables["spi_maps"],
        )
    samples: dict[int, Any] = {}
    both: dict[int, Any] = {}
    if not (saved or settings.no_diagnostics):
        samples, both = _checks(method, scales, first_year)
        found = diagnostics.fit_tests(ids, samples, settings) | diagnostics.comparison(ids, both)
        for name, table in found.items():
            keys = [key for key in ("station", "scale", "month") if key in table]
            tables[name] = table.sort_values(keys, kind="stable", ignore_index=True)
        _report_tests(tables["spi_diagnostics"])

    run.write_tables(tables)
    if run.folder and not saved:
        with netcdf_to_write(run.folder / FIT_FILE) as path:
            fitted.to_netcdf(path, engine="netcdf4")
    if plotted and (folder := run.subfolder("figures")):
        from lmap.products.indices.charts import Plots

        flags = {scale: one.fit.flags for scale, one in scales.items()}
        plots = Plots(index, flags, samples, both, tables, settings.language)
        document = replace(document, plots=plots.save(plotted, folder))
    publish([document])
    return SpiResult(
        tables, run.warnings, run.out, _maps=document.rendered, _spi=index, _fit=fitted
    )
