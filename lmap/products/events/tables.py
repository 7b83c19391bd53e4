"""The stations' models as tables, and what should be said of them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, count, note, some
from lmap.products.events.checks import SIGNIFICANCE, Check
from lmap.products.events.finding import MARKS, Droughts
from lmap.products.events.marks import FamilyTrial, Interval
from lmap.products.events.station import Remark, StationModel, Trial
from lmap.regionalisation.stations import Stations

Row = tuple[Any, ...]
_DROUGHTS = (
    *("station", "start", "end", *MARKS),
    *("peak", "spells", "censored", "counted", "percentile"),
)
_ESTIMATES = (
    *("station", "percentile", "variable", "distribution", "statistic"),
    *(*Interval._fields, "confidence", "unit"),
)
_STATIONS = (
    *("percentile", "threshold", "recovery_threshold", "join_gap", "observed_months", "droughts"),
    *("censored", "recurrence_time", "mean_duration", "mean_deficit", "mean_max_intensity"),
    *("poisson_p_value", "fitted", "note"),
)
_WARNINGS = {
    Remark.SHORT: "left out, for too short a record",
    Remark.FEW: "with too few complete droughts for fits and checks (--min-droughts)",
    Remark.RAINLESS: "with a threshold of 0 mm, below which nothing can fall",
    Remark.LOWERED: "failed the Poisson check and got a model at a more extreme threshold, "
    "whose droughts are in droughts_lowered.csv",
    Remark.NOT_POISSON: "failed the Poisson check, so the intervals are doubtful",
    Remark.TREND: "with a trend in the rate, which the model takes as constant",
    Remark.SEASONAL: "with seasonal peaks, which the model ignores",
    Remark.CONSTANT: "with a mark that never varies and is not fitted",
    Remark.HELD: "with a Pareto shape held at -1, so the fit ends at the largest value on "
    "record and understates rare ones (use the upper limits)",
    Remark.MISFIT: "with a mark whose distribution fails the KS test (compare others in fits.csv)",
}


def _drought_rows(station: str, droughts: Droughts) -> Iterator[Row]:
    dates = droughts.signal.dates
    for row in zip(
        dates(droughts.start),
        dates(droughts.end),
        *droughts.marks.values(),
        dates(droughts.peak),
        droughts.spells,
        droughts.censored,
        droughts.counted,
        strict=True,
    ):
        yield station, *row, float(droughts.percentile)


def _unit(variable: str, statistic: str) -> str:
    if variable == "occurrence":
        return {"rate": "per month", "recurrence_time": "years"}.get(statistic, "droughts")
    return "" if statistic == "shape" else "months" if variable == "duration" else "mm"


def _station_row(model: StationModel) -> dict[str, Any]:
    row = {"fitted": bool(model.fits), "note": "; ".join(text for _, text in model.remarks)}
    if (droughts := model.droughts) is None:
        return row
    found = model.estimates
    return row | {
        "percentile": float(droughts.percentile),
        "threshold": np.mean(droughts.dry_level[:12]),
        "recovery_threshold": np.mean(droughts.recovery_level[:12]),
        "join_gap": droughts.gap,
        "observed_months": droughts.signal.months,
        "droughts": len(droughts),
        "censored": droughts.censored.sum(),
        "recurrence_time": found["occurrence"]["recurrence_time"].estimate if found else np.nan,
        **{f"mean_{mark}": found[mark]["mean"].estimate for mark in model.fits},
        "poisson_p_value": model.p_value("recurrence", "ks"),
    }


def station_labels(stations: Stations) -> pd.DataFrame:
    return pd.DataFrame(
        {"station": stations.id, "name": stations.name, "lon": stations.lon, "lat": stations.lat}
    )


def event_tables(
    stations: Stations, models: Sequence[StationModel], confidence: float
) -> dict[str, pd.DataFrame]:
    """Every table has its columns even when it has no rows."""
    columns = {
        "droughts": _DROUGHTS,
        "droughts_lowered": _DROUGHTS,
        "estimates": _ESTIMATES,
        "fits": ("station", "mark", *FamilyTrial._fields, "chosen"),
        "checks": ("station", *Check._fields, "rejected"),
        "thresholds": ("station", *Trial._fields, "chosen"),
    }
    rows: dict[str, list[Row]] = {name: [] for name in columns}
    for station, model in zip(stations.id, models, strict=True):
        if model.asked is None or model.droughts is None:
            continue
        percentile = float(model.droughts.percentile)
        chosen = {mark: fit.family.name for mark, fit in model.fits.items()}
        rows["droughts"] += _drought_rows(station, model.asked)
        if model.droughts is not model.asked:
            rows["droughts_lowered"] += _drought_rows(station, model.droughts)
        for variable, found in model.estimates.items():
            head = (station, percentile, variable, chosen.get(variable, "poisson"))
            rows["estimates"] += [
                (*head, name, *interval, confidence, _unit(variable, name))
                for name, interval in found.items()
            ]
        for mark, rivals in model.candidates.items():
            rows["fits"] += [(station, mark, *c, c.distribution == chosen[mark]) for c in rivals]
        rows["checks"] += [(station, *c, c.p_value < SIGNIFICANCE) for c in model.checks]
        rows["thresholds"] += [(station, *t, t.percentile == percentile) for t in model.trials]
    summary = pd.DataFrame(map(_station_row, models), columns=_STATIONS).astype(
        dict.fromkeys(("join_gap", "observed_months", "droughts", "censored"), "Int64")
    )
    labels = station_labels(stations).assign(elevation=stations.elevation, years=stations.years)
    return {
        **{name: pd.DataFrame(rows[name], columns=columns[name]) for name in columns},
        "stations": labels.join(summary),
    }


def report(stations: Stations, models: Sequence[StationModel]) -> None:
    """One note of what was found, and one warning for each kind of remark."""
    found = [model.asked for model in models if model.asked is not None]
    note(
        f"Found {count(sum(map(len, found)), 'drought')} at {count(len(found), 'station')}; "
        f"{sum(int(one.censored.sum()) for one in found):,} may reach into unknown months. "
        f"Fitted the model at {count(sum(bool(model.fits) for model in models), 'station')}."
    )
    for kind, summary in _WARNINGS.items():
        texts = {
            station: own
            for station, model in zip(stations.id, models, strict=True)
            if (own := "; ".join(text for remark, text in model.remarks if remark is kind))
        }
        if texts:
            detail = f" ({''.join(texts.values())})" if len(texts) == 1 else ""
            caveat(f"{count(len(texts), 'station')} {summary}: {some(texts)}{detail}.")
