"""Each function's keywords. Written by `python -m lmap.settings.typed`; do not edit."""

# fmt: off
# ruff: noqa: E501

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypedDict

if TYPE_CHECKING:
    import xarray as xr


class AtlasKeywords(TypedDict, total=False):
    adjust_mean: Literal["auto", "yes", "no"] | None
    author: str | None
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    borders: Any
    boundary: Any
    breaks: Any
    classes: Literal["shared", "fitted", "fixed"] | None
    columns: Mapping[str, Any] | str | None
    confidence: float | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    dem: Any
    distribution: Literal["auto", "z-test", "gaucho", "glo", "gev", "gno", "pe3", "gpa", "kappa", "wakeby", "by-region"] | None
    dpi: int | None
    drop_suspect: bool | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    durations: Iterable[int] | int | str | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    fractions: Iterable[float] | float | str | None
    homogeneity: Literal["wallis", "hosking"] | None
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    language: str | None
    layers: Iterable[Literal["mean", "ratios", "return-period", "deficit", "precipitation", "dependable", "degree", "parameters", "bands", "flags"]] | Literal["mean", "ratios", "return-period", "deficit", "precipitation", "dependable", "degree", "parameters", "bands", "flags"] | str | None
    layout: str | PathLike[str] | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    max_return_period: float | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    mean_units: str | None
    method: Literal["auto", "regression", "kriging", "regression-kriging", "quantile-kriging", "regional", "gls-kriging"] | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    neighbourhood: int | None
    netcdf: bool | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    period: Iterable[int] | None
    quiet: bool | None
    reach: float | Literal["all"] | None
    regions: Any
    resolution: float | None
    return_periods: Iterable[float] | float | str | None
    sample_cells: int | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    simulations: int | None
    start_months: Iterable[int] | int | str | None
    stations: Any
    stations_crs: Any
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    variogram: Literal["auto", "spherical", "exponential", "gaussian", "linear", "power"] | None
    variogram_fit: Literal["reml", "binned"] | None
    variogram_parameters: Mapping[str, Any] | str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None
    zone_field: str | None
    zones: Any


class BasinsKeywords(TypedDict, total=False):
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    columns: Mapping[str, Any] | str | None
    confidence: float | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    drop_suspect: bool | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    durations: Iterable[int] | int | str | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    fractions: Iterable[float] | float | str | None
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    language: str | None
    layout: str | PathLike[str] | None
    max_return_period: float | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    period: Iterable[int] | None
    quiet: bool | None
    return_periods: Iterable[float] | float | str | None
    scheduler: str | None
    seed: int | None
    start_months: Iterable[int] | int | str | None
    stations: Any
    stations_crs: Any
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None
    zone_field: str | None
    zones: Any


class BulletinKeywords(TypedDict, total=False):
    author: str | None
    background: Any
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    borders: Any
    breaks: Any
    calibration: Iterable[int] | None
    classes: Literal["shared", "fitted", "fixed"] | None
    columns: Mapping[str, Any] | str | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    distribution: Literal["gamma", "pe3"] | None
    dpi: int | None
    drop_suspect: bool | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    durations: Iterable[int] | int | str | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    language: str | None
    layout: str | PathLike[str] | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    min_complete: float | None
    min_reporting: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    month: str | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    period: Iterable[int] | None
    pet: Any
    pet_units: str | None
    population: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    quiet: bool | None
    reach: float | Literal["all"] | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    stations: Any
    stations_crs: Any
    temperature: Any
    temperature_units: str | None
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None
    zeros: Literal["blain", "mixed", "centre"] | None
    zone_field: str | None
    zones: Any


class DemoKeywords(TypedDict, total=False):
    author: str | None
    borders: Any
    breaks: Any
    classes: Literal["shared", "fitted", "fixed"] | None
    dpi: int | None
    language: str | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    netcdf: bool | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    quiet: bool | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    title: str | None
    verbose: bool | None
    workers: int | None


class EventsKeywords(TypedDict, total=False):
    adjust_mean: Literal["auto", "yes", "no"] | None
    author: str | None
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    bootstrap: int | None
    borders: Any
    boundary: Any
    breaks: Any
    classes: Literal["shared", "fitted", "fixed"] | None
    columns: Mapping[str, Any] | str | None
    confidence: float | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    deficit_distribution: Literal["exponential", "gamma", "weibull", "lognormal", "gpa"] | None
    dem: Any
    dpi: int | None
    drop_suspect: bool | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    duration_distribution: Literal["exponential", "gamma", "weibull", "lognormal", "gpa"] | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    homogeneity: Literal["wallis", "hosking"] | None
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    intensity_distribution: Literal["exponential", "gamma", "weibull", "lognormal", "gpa"] | None
    join_gap: int | None
    keep_threshold: bool | None
    language: str | None
    layout: str | PathLike[str] | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    mean_units: str | None
    method: Literal["auto", "constant", "regression", "kriging", "regression-kriging"] | None
    min_complete: float | None
    min_droughts: int | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    no_maps: bool | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    period: Iterable[int] | None
    quiet: bool | None
    reach: float | Literal["all"] | None
    recovery_threshold: float | None
    regions: Any
    resolution: float | None
    return_periods: Iterable[float] | float | str | None
    durations: int | None
    scale: int | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    simulations: int | None
    stations: Any
    stations_crs: Any
    threshold: float | None
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None


class IndexKeywords(TypedDict, total=False):
    author: str | None
    background: Any
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    borders: Any
    bound: float | None
    boundary: Any
    breaks: Any
    calibration: Iterable[int] | None
    classes: Literal["shared", "fitted", "fixed"] | None
    columns: Mapping[str, Any] | str | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    dates: Iterable[str | float] | str | float | None
    decimal: Literal["point", "comma"] | None
    dpi: int | None
    drop_suspect: bool | None
    drought_threshold: float | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    fit: Any
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    language: str | None
    layout: str | PathLike[str] | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    mean_units: str | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    no_diagnostics: bool | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    period: Iterable[int] | None
    plots: Iterable[str | float] | str | float | None
    quiet: bool | None
    reach: float | Literal["all"] | None
    resolution: float | None
    durations: Iterable[int] | int | str | None
    scales: Iterable[int] | int | str | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    simulations: int | None
    stations: Any
    stations_crs: Any
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None
    zone_field: str | None
    zones: Any


class InitKeywords(TypedDict, total=False):
    overwrite: bool | None


class MapKeywords(TypedDict, total=False):
    adjust_mean: Literal["auto", "yes", "no"] | None
    author: str | None
    baseline: Iterable[int] | None
    bbox: Iterable[float] | None
    borders: Any
    boundary: Any
    breaks: Any
    change: Any
    change_l_cv: bool | None
    classes: Literal["shared", "fitted", "fixed"] | None
    confidence: float | None
    crs: Any
    distribution: Literal["auto", "z-test", "gaucho", "glo", "gev", "gno", "pe3", "gpa", "kappa", "wakeby", "by-region"] | None
    dpi: int | None
    fractions: Iterable[float] | float | str | None
    future: Iterable[int] | None
    l_cv: Any
    l_kurt: Any
    l_skew: Any
    language: str | None
    layers: Iterable[Literal["mean", "ratios", "return-period", "deficit", "precipitation", "dependable", "degree", "parameters", "bands", "flags"]] | Literal["mean", "ratios", "return-period", "deficit", "precipitation", "dependable", "degree", "parameters", "bands", "flags"] | str | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    max_return_period: float | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    mean_units: str | None
    method: Literal["auto", "regression", "kriging", "regression-kriging", "quantile-kriging", "regional", "gls-kriging"] | None
    model: Any
    netcdf: bool | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    projection: Any
    projection_units: str | None
    quiet: bool | None
    region_table: Any
    return_periods: Iterable[float] | float | str | None
    scenario: str | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    t5: Any
    title: str | None
    variable: str | None
    verbose: bool | None
    workers: int | None
    zone_field: str | None
    zones: Any


class ObservedKeywords(TypedDict, total=False):
    author: str | None
    background: Any
    bands: bool | None
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    borders: Any
    breaks: Any
    classes: Literal["shared", "fitted", "fixed"] | None
    columns: Mapping[str, Any] | str | None
    confidence: float | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    dpi: int | None
    drop_suspect: bool | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    durations: Iterable[int] | int | str | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    fractions: Iterable[float] | float | str | None
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    language: str | None
    layout: str | PathLike[str] | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    max_return_period: float | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    no_report: bool | None
    normal: Literal["auto", "map"] | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    period: Iterable[int] | None
    quiet: bool | None
    reach: float | Literal["all"] | None
    return_periods: Iterable[float] | float | str | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    start_months: Iterable[int] | int | str | None
    stations: Any
    stations_crs: Any
    through: str | None
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None
    years: Iterable[int | str] | int | str | None
    zone_field: str | None
    zones: Any


class PluginKeywords(TypedDict, total=False):
    out: str | PathLike[str] | None
    overwrite: bool | None


class QueryKeywords(TypedDict, total=False):
    at: Iterable[float] | None
    change: Any
    confidence: float | None
    durations: Iterable[int] | int | str | None
    fractions: Iterable[float] | float | str | None
    language: str | None
    max_return_period: float | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    points: Any
    return_periods: Iterable[float] | float | str | None
    start_months: Iterable[int] | int | str | None
    stations_crs: Any
    total: float | None
    zone_field: str | None
    zones: Any


class RecordsKeywords(TypedDict, total=False):
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    columns: Mapping[str, Any] | str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    draft: str | PathLike[str] | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    layout: str | PathLike[str] | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    period: Iterable[int] | None
    quiet: bool | None
    report: str | PathLike[str] | None
    stations: Any
    stations_crs: Any
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    water_year: Literal["start", "end", "calendar"] | None


class RegionsKeywords(TypedDict, total=False):
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    columns: Mapping[str, Any] | str | None
    confidence: float | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    distribution: Literal["auto", "z-test", "gaucho", "glo", "gev", "gno", "pe3", "gpa", "kappa", "wakeby", "by-region"] | None
    drop_suspect: bool | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    durations: Iterable[int] | int | str | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    fractions: Iterable[float] | float | str | None
    homogeneity: Literal["wallis", "hosking"] | None
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    layout: str | PathLike[str] | None
    max_return_period: float | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    period: Iterable[int] | None
    quiet: bool | None
    regions: Any
    return_periods: Iterable[float] | float | str | None
    scheduler: str | None
    seed: int | None
    simulations: int | None
    start_months: Iterable[int] | int | str | None
    stations: Any
    stations_crs: Any
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None


class ReportKeywords(TypedDict, total=False):
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    columns: Mapping[str, Any] | str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    layout: str | PathLike[str] | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    period: Iterable[int] | None
    quiet: bool | None
    scheduler: str | None
    seed: int | None
    stations: Any
    stations_crs: Any
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None


class ScreenKeywords(TypedDict, total=False):
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    columns: Mapping[str, Any] | str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    drop_suspect: bool | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    layout: str | PathLike[str] | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    period: Iterable[int] | None
    quiet: bool | None
    scheduler: str | None
    seed: int | None
    stations: Any
    stations_crs: Any
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None


class SpeiKeywords(TypedDict, total=False):
    author: str | None
    background: Any
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    borders: Any
    bound: float | None
    boundary: Any
    breaks: Any
    calibration: Iterable[int] | None
    classes: Literal["shared", "fitted", "fixed"] | None
    columns: Mapping[str, Any] | str | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    dates: Iterable[str | float] | str | float | None
    decimal: Literal["point", "comma"] | None
    dpi: int | None
    drop_suspect: bool | None
    drought_threshold: float | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    fit: Any
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    language: str | None
    layout: str | PathLike[str] | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    mean_units: str | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    no_diagnostics: bool | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    period: Iterable[int] | None
    pet: Any
    pet_units: str | None
    plots: Iterable[str | float] | str | float | None
    quiet: bool | None
    reach: float | Literal["all"] | None
    resolution: float | None
    durations: Iterable[int] | int | str | None
    scales: Iterable[int] | int | str | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    simulations: int | None
    stations: Any
    stations_crs: Any
    temperature: Any
    temperature_units: str | None
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None
    zone_field: str | None
    zones: Any


class SpiKeywords(TypedDict, total=False):
    author: str | None
    background: Any
    bbox: Iterable[float] | None
    blank: Literal["missing", "dry"] | None
    borders: Any
    bound: float | None
    boundary: Any
    breaks: Any
    calibration: Iterable[int] | None
    classes: Literal["shared", "fitted", "fixed"] | None
    columns: Mapping[str, Any] | str | None
    crs: Any
    date_order: Literal["dmy", "mdy", "ymd"] | None
    dates: Iterable[str | float] | str | float | None
    decimal: Literal["point", "comma"] | None
    distribution: Literal["gamma", "pe3"] | None
    dpi: int | None
    drop_suspect: bool | None
    drought_threshold: float | None
    duplicates: Literal["refuse", "first", "last", "missing"] | None
    false_zeros: Literal["auto", "drop", "keep"] | None
    fit: Any
    homogenise: bool | None
    infill: bool | None
    infill_distance: float | None
    infill_elevation: float | None
    infill_gap: int | None
    language: str | None
    layout: str | PathLike[str] | None
    logo: str | PathLike[str] | None
    map_formats: Iterable[Literal["png", "svg", "pdf"]] | Literal["png", "svg", "pdf"] | str | None
    mean: str | PathLike[str] | xr.DataArray | xr.Dataset | None
    mean_units: str | None
    min_complete: float | None
    min_years: int | None
    missing: Iterable[str | float] | str | float | None
    missing_days: int | None
    no_diagnostics: bool | None
    no_report: bool | None
    out: str | PathLike[str] | None
    overwrite: bool | None
    paper: Literal["a4", "a3", "a2", "a1", "a0", "letter", "legal", "tabloid"] | None
    period: Iterable[int] | None
    plots: Iterable[str | float] | str | float | None
    quiet: bool | None
    reach: float | Literal["all"] | None
    resolution: float | None
    durations: Iterable[int] | int | str | None
    scales: Iterable[int] | int | str | None
    scheduler: str | None
    seed: int | None
    show: Literal["country", "all"] | None
    simulations: int | None
    stations: Any
    stations_crs: Any
    title: str | None
    trace: Iterable[str | float] | str | float | None
    units: str | None
    variable: str | None
    verbose: bool | None
    water_year: Literal["start", "end", "calendar"] | None
    workers: int | None
    zeros: Literal["blain", "mixed", "centre"] | None
    zone_field: str | None
    zones: Any
