"""Answers as text for people, and as JSON and CSV for programs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from math import nan
from typing import Any

import pandas as pd

from lmap.core.quantities import DEGREES, number_label, period_label
from lmap.core.windows import Window, window_words
from lmap.output.tables import guard

FORMAT_VERSION = 1


def _figure(value: float) -> str:
    return f"{value:.1f}" if abs(value) < 9.95 else f"{value:.0f}"


def _years(value: float, cap: float) -> str:
    return f"{cap:g} or more" if value >= cap * (1 - 1e-9) else _figure(value)


def _banded(row: Mapping[str, Any], name: str, cap: float | None = None) -> str:
    """A value, with its band in brackets if it has one. With `cap`, it is a return period."""
    value, *band = (
        _figure(row[key]) if cap is None else _years(row[key], cap)
        for key in (name, f"{name}_lower", f"{name}_upper")
        if pd.notna(row.get(key))
    )
    return f"{value} ({band[0]} to {band[1]})" if band else value


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield ""
    for row in rows:
        yield "   ".join(map(str.ljust, row, widths)).rstrip()


def _observed(row: Mapping[str, Any], cap: float) -> str:
    start = f"{row['total']:g} mm is {_figure(row['percent_of_normal'])}% of normal."
    if row["probability"] > 0.5:
        return f"{start} That is no drought: {row['probability']:.0%} of years bring no more."
    return f"{start} So little comes once in {_banded(row, 'return_period', cap)} years."


def _scenario(row: Mapping[str, Any]) -> Iterator[str]:
    yield f"Scenario: {row['scenario']}"
    if pd.notna(row["mean"]):
        yield f"Today's mean, which stays the normal: {_figure(row['mean'])} mm"
    if pd.notna(row.get("change")):
        text = f"Change in the mean here: {row['change']:+.1f}%"
        if "change_agreement" in row:
            text += (
                f" (the models give {row['change_driest']:+.1f}% to {row['change_wettest']:+.1f}%, "
                f"and {row['change_agreement']:.0f}% agree on the sign)"
            )
        yield text
    elif "change" in row:
        yield "The scenario gives no change for this place."
    if pd.notna(row.get("change_l_cv")):
        yield f"Change in L-CV here: {row['change_l_cv']:+.1f}%"


def _with_times(table: list[list[str]], times: Sequence[float], head: str) -> list[list[str]]:
    """With a column of how many times more often each drought comes, if that is known."""
    if not any(map(pd.notna, times)):
        return table
    texts = [head, *(_figure(value) if pd.notna(value) else "" for value in times)]
    return [[*cells, text] for cells, text in zip(table, texts, strict=True)]


def _lines(row: Mapping[str, Any], options: Mapping[str, Any]) -> Iterator[str]:
    cap, window = options["max_return_period"], Window(row["duration"], row["start_month"])
    yield f"Longitude {row['lon']:.8g}, latitude {row['lat']:.8g}: {window_words(window)}"
    if "town" in row:
        yield f"Nearest town: {row['town']}, {_figure(row['town_km'])} km away"
    if "scenario" in row:
        yield from _scenario(row)
    elif pd.notna(row["mean"]):
        yield f"Mean: {_figure(row['mean'])} mm"
    if row.get("zero_probability", 0) >= 0.005:
        yield f"No rain at all in {row['zero_probability']:.0%} of years"
    if pd.notna(row.get("probability")):
        yield _observed(row, cap)
    labels = {period: period_label(period) for period in options["return_periods"]}
    first = f"deficit_{next(iter(labels.values()))}"
    if pd.notna(row[first]):
        table = [["Return period", "Precipitation (mm)", "Deficit (% below the mean)", "Degree"]]
        for period, label in labels.items():
            values = [_banded(row, f"{kind}_{label}") for kind in ("precipitation", "deficit")]
            table.append([f"{period:g} years", *values, DEGREES[row[f"degree_{label}"]][0]])
        yield from _aligned(table)
        table, times = [["% of normal", "Precipitation (mm)", "Return period (years)"]], []
        for fraction in options["fractions"]:
            name = f"return_period_{number_label(fraction)}pct_of_normal"
            if name in row:
                millimetres = _figure(row["mean"] * fraction / 100)
                table.append([f"{fraction:g}", millimetres, _banded(row, name, cap)])
                times.append(row.get(name.replace("return_period", "times_more_often"), nan))
        yield from (
            _aligned(_with_times(table, times, "Times as often as today")) if table[1:] else ()
        )
        yield ""
        if not table[1:]:
            yield "Quantile kriging gives no return periods of totals."
        if pd.notna(row.get(f"{first}_lower")):
            yield f"In brackets: the {options['confidence']:g}% confidence band."
        else:
            yield "This model has no confidence bands."
    if row["note"]:
        yield f"Note: {row['note']}."


def as_text(answers: pd.DataFrame) -> str:
    rows = answers.drop(columns="geometry").to_dict("records")
    return "\n\n".join("\n".join(_lines(row, answers.attrs)) for row in rows)


def _plain(answers: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(answers).drop(columns="geometry", errors="ignore")


def as_json(answers: pd.DataFrame) -> str:
    """What is unknown is null."""
    table = _plain(answers).astype(object)
    document = {
        "format": "lmap-query",
        "format_version": FORMAT_VERSION,
        "confidence": answers.attrs["confidence"],
        "max_return_period": answers.attrs["max_return_period"],
        "answers": table.where(table.notna(), None).to_dict("records"),
    }
    return json.dumps(document, indent=1, allow_nan=False)


def as_csv(answers: pd.DataFrame) -> str:
    table = _plain(answers).astype(object).map(guard).infer_objects()
    return str(table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))
