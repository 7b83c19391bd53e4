"""Screening as the first stage of an analysis, and as a job of its own."""

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import count, detail, note, some, warn
from lmap.errors import LmapError
from lmap.screening import tables
from lmap.screening.arrays import RecordArrays
from lmap.screening.checks import Checks, run_checks
from lmap.screening.findings import findings_table
from lmap.screening.mending import Mended, mend
from lmap.settings.base import flag
from lmap.settings.screening import ScreeningOptions
from lmap.types import Tables

_SUSPECTS = {
    "outlying_month": "outlying month",
    "zero_year": "doubtful rainless year",
    "snht": "break",
}


def _report_findings(
    findings: pd.DataFrame, summary: pd.DataFrame, options: ScreeningOptions
) -> None:
    detail(
        f"Screened {count(len(summary), 'station')}, {summary['breaks'].count():,} of them for "
        f"breaks against neighbours: {count(len(findings), 'finding')}."
    )
    used = findings["station"].isin(summary["station"][summary["enough"]])
    kept = findings["check"][used & (findings["action"] == "kept")].value_counts()
    if found := [count(kept[check], noun) for check, noun in _SUSPECTS.items() if check in kept]:
        remedies = ["--drop-suspect"] * ("outlying_month" in kept or "zero_year" in kept)
        remedies += ["--homogenise"] * ("snht" in kept and not options.homogenise)
        advice = f", and consider {' and '.join(remedies)}" if remedies else ""
        warn(
            f"Stations with enough years have {', '.join(found)}, kept as given. See the "
            f"findings table{advice}."
        )


def _report_changes(checks: Checks, mended: Mended, found: Tables) -> None:
    changed = {reason: int(marked.sum()) for reason, marked in mended.reasons.items()}
    if "outlying_month" in changed:
        note(f"Dropped {count(changed['zero_year'] + changed['outlying_month'], 'suspect value')}.")
    elif "zero_year" in changed:
        ids, years = checks.arrays.about["station"], checks.arrays.years
        gaps = [f"{ids[at]} in {years[year]}" for at, year in np.argwhere(mended.dropped_years)]
        note(
            f"Left out {count(len(gaps), 'rainless year')} that the neighbours contradict: "
            f"{some(gaps)}. findings.csv lists all."
        )
    if "snht" in changed:
        stations = count(int(mended.reasons["snht"].any(axis=(1, 2)).sum()), "station")
        note(f"Corrected breaks at {stations}, changing {count(changed['snht'], 'value')}.")
    if "infilled" not in changed:
        return
    if (effect := found["infill_effect"]).empty:
        if checks.arrays.percent_complete.min() < 100:
            warn(
                "--infill filled nothing: no gap within --infill-gap has a correlated neighbour "
                "within --infill-distance and --infill-elevation."
            )
        return
    ratios = effect[["l_cv_before", "l_cv_after"]].dropna()
    before, after = ratios.mean()
    shift = f"; their mean L-CV went from {before:.3f} to {after:.3f}" if len(ratios) else ""
    note(f"Filled {count(changed['infilled'], 'month')} at {count(len(effect), 'station')}{shift}.")


def _screen(records: xr.Dataset, options: ScreeningOptions) -> tuple[Checks, RecordArrays, Tables]:
    limits = {name for name in options.model_fields_set if name.startswith("infill_")}
    limits = set(filter(options.is_given, limits))
    if limits and not options.infill:
        warn(f"Without --infill, {some(map(flag, sorted(limits)))} has no effect.")
    checks = run_checks(RecordArrays.of(records))
    mended = mend(checks, options)
    summary = tables.summary_table(checks, mended, options)
    found = {
        "findings": findings_table(checks, summary, options, mended.dropped_years),
        "screening": summary,
    }
    if options.infill or options.homogenise or "zero_year" in mended.reasons:
        found["changes"] = tables.changes_table(checks.given, mended)
    if options.infill:
        found["infill_effect"] = tables.infill_effect_table(mended)
    _report_findings(found["findings"], summary, options)
    _report_changes(checks, mended, found)
    return checks, mended.arrays, found


def screen_records(records: xr.Dataset, options: ScreeningOptions) -> tuple[xr.Dataset, Tables]:
    """The records to analyse, and the tables of what was found and changed."""
    _, arrays, found = _screen(records, options)
    percent = found["screening"]["percent_complete"].to_numpy()
    complete = percent >= options.min_complete
    if complete.all():
        return arrays.records, found
    if not complete.any():
        raise LmapError(
            f"No station has {options.min_complete:g}% of its months; the most complete has "
            f"{percent.max():.1f}%. Lower --min-complete."
        )
    lost = arrays.about["station"][~complete]
    note(f"Left out {count(len(lost), 'station')} below --min-complete: {some(lost)}.")
    return arrays.records.isel(station=complete), found


def screen_in_full(records: xr.Dataset, options: ScreeningOptions) -> Tables:
    """The same tables, with the double-mass curves and any mended records of all stations."""
    checks, arrays, found = _screen(records, options)
    found["double_mass"] = tables.double_mass_table(checks)
    if "changes" in found:
        found["records"] = tables.records_table(arrays)
    return found
