"""Answers as text for people, and as JSON and CSV for programs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from math import nan
from typing import Any

import pandas as pd

from lmap.core.catalogues import ENGLISH
from lmap.core.language import Words, phrase
from lmap.core.quantities import DEGREES, number_label, period_label
from lmap.core.windows import Window, window_words
from lmap.output.tables import guard

FORMAT_VERSION = 1
Table = list[list[str]]
ON_DEPENDABLE = phrase("The dependable amount also allows for the error of the mapped mean.")


def _figure(value: float, say: Words) -> str:
    return say.decimals(f"{value:.1f}" if abs(value) < 9.95 else f"{value:.0f}")


def _signed_percent(value: float, say: Words) -> str:
    return say.decimals(f"{value:+.1f}") + say("%")


def _years(value: float, cap: float, say: Words) -> str:
    if value >= cap * (1 - 1e-9):
        return say("{n} or more", n=say.exact(cap))
    return _figure(value, say)


def _banded(row: Mapping[str, Any], name: str, say: Words, cap: float | None = None) -> str:
    """A value, with its band in brackets if it has one. With `cap`, it is a return period.

    >>> rows = [{"T": 1000, "T_lower": low, "T_upper": 1000} for low in (1000, 320)]
    >>> [_banded(row, "T", Words(), 1000) for row in rows]
    ['1000 or more', '1000 or more (from 320)']
    """
    value, *band = (
        _figure(row[key], say) if cap is None else _years(row[key], cap, say)
        for key in (name, f"{name}_lower", f"{name}_upper")
        if pd.notna(row.get(key))
    )
    if not band:
        return value
    if cap is not None and value == _years(cap, cap, say):  # the upper end would only repeat it
        return value if band[0] == value else say("{value} (from {low})", value=value, low=band[0])
    return say("{value} ({lower} to {upper})", value=value, lower=band[0], upper=band[1])


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield ""
    for row in rows:
        yield "   ".join(map(str.ljust, row, widths)).rstrip()


def _observed(row: Mapping[str, Any], cap: float, say: Words) -> str:
    percent = _figure(row["percent_of_normal"], say) + say("%")
    size = say("{total} mm is {percent} of normal.", total=say.exact(row["total"]), percent=percent)
    if row["probability"] > 0.5:
        share = say.percent(100 * row["probability"])
        rarity = say("That is no drought: {share} of years bring no more.", share=share)
    else:
        years = _banded(row, "return_period", say, cap)
        rarity = say("So little comes once in {years} years.", years=years)
    return f"{size} {rarity}"


def _scenario(row: Mapping[str, Any], say: Words) -> Iterator[str]:
    yield say("Scenario: {scenario}", scenario=row["scenario"])
    if pd.notna(row["mean"]):
        yield say("Today's mean, which stays the normal: {mean} mm", mean=_figure(row["mean"], say))
    if pd.notna(row.get("change")):
        text = say("Change in the mean here: {change}", change=_signed_percent(row["change"], say))
        if "change_agreement" in row:
            text += " " + say(
                "(the models give {driest} to {wettest}, and {share} agree on the sign)",
                driest=_signed_percent(row["change_driest"], say),
                wettest=_signed_percent(row["change_wettest"], say),
                share=say.percent(row["change_agreement"]),
            )
        yield text
    elif "change" in row:
        yield say("The scenario has no value for this place.")
    if pd.notna(row.get("change_l_cv")):
        yield say("Change in L-CV here: {change}", change=_signed_percent(row["change_l_cv"], say))


def _has_dependable(row: Mapping[str, Any], periods: Sequence[float]) -> bool:
    """A model that does not know the error of its mean only repeats the precipitation."""
    labels = map(period_label, periods)
    return any(row[f"dependable_{label}"] != row[f"precipitation_{label}"] for label in labels)


def _by_return_period(row: Mapping[str, Any], periods: Sequence[float], say: Words) -> Table:
    headings = {"precipitation": say("Precipitation (mm)")}
    if _has_dependable(row, periods):
        headings["dependable"] = say("Dependable (mm)")
    headings["deficit"] = say("Deficit (% below the mean)")
    table = [[say("Return period"), *headings.values(), say("Degree")]]
    for period in periods:
        label = period_label(period)
        values = [_banded(row, f"{kind}_{label}", say) for kind in headings]
        table.append([say.years(period), *values, say(DEGREES[row[f"degree_{label}"]][0])])
    return table


def _by_fraction(row: Mapping[str, Any], options: Mapping[str, Any], say: Words) -> Table:
    """With a column of how many times more often each drought comes, if that is known."""
    table = [[say("% of normal"), say("Precipitation (mm)"), say("Return period (years)")]]
    times = []
    for fraction in options["fractions"]:
        name = f"return_period_{number_label(fraction)}pct_of_normal"
        if name in row:
            millimetres = _figure(row["mean"] * fraction / 100, say)
            years = _banded(row, name, say, options["max_return_period"])
            table.append([say.exact(fraction), millimetres, years])
            times.append(row.get(name.replace("return_period", "times_more_often"), nan))
    if any(map(pd.notna, times)):
        table[0].append(say("Times as often as today"))
        for cells, value in zip(table[1:], times, strict=True):
            cells.append(_figure(value, say) if pd.notna(value) else "")
    return table


def _lines(row: Mapping[str, Any], options: Mapping[str, Any]) -> Iterator[str]:
    say = Words(options.get("language", ENGLISH))
    yield say(
        "Longitude {lon}, latitude {lat}: {window}",
        lon=say.exact(row["lon"]),
        lat=say.exact(row["lat"]),
        window=window_words(Window(row["duration"], row["start_month"]), say.language),
    )
    if "town" in row:
        km = _figure(row["town_km"], say)
        yield say("Nearest town: {town}, {km} km away", town=row["town"], km=km)
    if "scenario" in row:
        yield from _scenario(row, say)
    elif pd.notna(row["mean"]):
        yield say("Mean: {mean} mm", mean=_figure(row["mean"], say))
    if row.get("zero_probability", 0) >= 0.005:
        share = say.percent(100 * row["zero_probability"])
        yield say("No rain at all in {share} of years", share=share)
    if pd.notna(row.get("probability")):
        yield _observed(row, options["max_return_period"], say)
    first = f"deficit_{period_label(options['return_periods'][0])}"
    if pd.notna(row[first]):
        yield from _aligned(_by_return_period(row, options["return_periods"], say))
        by_fraction = _by_fraction(row, options, say)
        if by_fraction[1:]:
            yield from _aligned(by_fraction)
        yield ""
        if not by_fraction[1:]:
            yield say("Quantile kriging gives no return periods of totals.")
        if pd.notna(row.get(f"{first}_lower")):
            level = say.exact(options["confidence"])
            yield say("In brackets: the {level}% confidence band.", level=level)
        else:
            yield say("This model has no confidence bands.")
        if _has_dependable(row, options["return_periods"]):
            yield say(ON_DEPENDABLE)
    if row["note"]:
        yield say("Note: {note}.", note=row["note"])


def as_text(answers: pd.DataFrame) -> str:
    """In the language that the answers' `attrs` name, or else in English."""
    rows = _plain(answers).to_dict("records")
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
