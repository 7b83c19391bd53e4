"""The bulletin's sentences, written from its numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from lmap.core.language import Words, capital, phrase
from lmap.products.bulletin.reporting import LATE, SUSPECT, Reporting
from lmap.products.bulletin.situation import DRIER, DRY_SEASON, WETTER, Situation
from lmap.products.observed.areas import drought_column
from lmap.products.observed.calendar import Year
from lmap.products.observed.layers import CHANCE, NEEDED, for_target, targets
from lmap.products.observed.rating import Rating
from lmap.types import Array

_WIDESPREAD = 25  # percent of the area; an ordinary month has 16 in moderate drought or worse
_WET = 0.5  # of the index
_RARE_YEARS = (5, 100)  # return periods that are worth telling, and can be told
_NAMED = 5
_FEW_PEOPLE = 0.01  # of all: fewer in drought are not worth a sentence
_WHOLE_ZONE = 0.75  # of its area
_HEADLINES = {
    "extreme": phrase("Extreme drought in {share} of the mapped area, over {months}"),
    "severe": phrase("Severe or extreme drought in {share} of the mapped area, over {months}"),
    "moderate": phrase("Drought in {share} of the mapped area, over {months}"),
}


def share(percent: float, say: Words) -> str:
    """A chance or an expected area, which is never quite nothing or quite all.

    >>> share(0.2, Words()), share(41.6, Words()), share(99.8, Words())
    ('<1%', '42%', '>99%')
    """
    if percent < 1:
        return "<" + say.percent(1)
    return ">" + say.percent(99) if percent > 99 else say.percent(percent)


def rounded(people: float, say: Words) -> str:
    """To two figures, which is all that a map and a census can bear."""
    return say.number(float(f"{people:.2g}")) if people >= 1 else say.number(0)


def listed(names: list[str], say: Words, most: int = _NAMED) -> str:
    if len(names) > most:
        return say("{names} and {n} more", names=", ".join(names[:most]), n=len(names) - most)
    if len(names) == 1:
        return names[0]
    return say("{names} and {last}", names=", ".join(names[:-1]), last=names[-1])


def zone_name(row: pd.Series, say: Words) -> str:
    """Of a row of status.csv. A strip of a province must not speak for all of it."""
    if row["mapped_km2"] < _WHOLE_ZONE * row["area_km2"]:
        return say("{zone} (part)", zone=row["zone"])
    return str(row["zone"])


def period(situation: Situation, duration: int, say: Words) -> str:
    return say.span(situation.month - duration + 1, situation.month)


def headline(situation: Situation, say: Words) -> str:
    whole = situation.whole(situation.leading_duration)
    months = say.months(situation.leading_duration)
    for name, text in _HEADLINES.items():
        if whole[f"percent_area_{name}"] >= _WIDESPREAD:
            return say(text, share=share(whole[f"percent_area_{name}"], say), months=months)
    if all(situation.whole(duration)["spi"] >= _WET for duration in situation.durations):
        return say("Wetter than usual, with no widespread drought")
    return say("No widespread drought")


def _rank(row: pd.Series, say: Words) -> str:
    if pd.isna(row["rank"]):
        return ""
    years = int(row["years"])
    drier = int(row["rank"]) - 1
    wetter = years - 1 - drier
    if drier == 0:
        return say("That is the driest of the {years} years on record.", years=years)
    if wetter == 0:
        return say("That is the wettest of the {years} years on record.", years=years)
    if drier == 1:
        return say("Only one of the {years} years on record was drier.", years=years)
    if wetter == 1:
        return say("Only one of the {years} years on record was wetter.", years=years)
    if drier <= wetter:
        return say("Of the {years} years on record, {n} were drier.", n=drier, years=years)
    return say("Of the {years} years on record, {n} were wetter.", n=wetter, years=years)


def _rarity(at_gauges: Array | None, say: Words) -> str:
    """An index of z or less comes once in 1 / Phi(z) years."""
    if at_gauges is None:
        return ""
    years = 1 / special.ndtr(np.nanmedian(at_gauges))
    if years > _RARE_YEARS[1]:
        return say(
            "At a typical gauge, so little comes less than once in {n} years.", n=_RARE_YEARS[1]
        )
    if years >= _RARE_YEARS[0]:
        about = say.number(float(f"{years:.1g}"))
        return say("At a typical gauge, so little comes about once in {n} years.", n=about)
    return ""


def duration_in_words(
    situation: Situation, duration: int, at_gauges: Array | None, say: Words
) -> str:
    row = situation.whole(duration)
    months = capital(period(situation, duration, say))
    if row["category"] == DRY_SEASON:
        return say("{months}: this is the dry season, in which no rain is usual.", months=months)
    parts = [say("{label}:", label=months)]
    if pd.notna(row["percent_of_normal"]):
        parts.append(
            say("{percent} of the normal rain.", percent=say.percent(row["percent_of_normal"]))
        )
    parts += [_rank(row, say), _rarity(at_gauges, say)]
    parts.append(
        say(
            "Drought covers {moderate} of the area, and severe or extreme drought {severe}.",
            moderate=share(row["percent_area_moderate"], say),
            severe=share(row["percent_area_severe"], say),
        )
    )
    if pd.notna(row.get("spei")):
        with_heat = share(row["spei_percent_area_moderate"], say)
        parts.append(say("With the heat counted (SPEI), drought covers {share}.", share=with_heat))
    return " ".join(filter(None, parts))


def zones_in_words(situation: Situation, say: Words) -> Iterator[str]:
    duration = situation.leading_duration
    rows = situation.rows(duration)
    whole = rows.iloc[0]
    if "people" in rows and whole["people_moderate"] >= _FEW_PEOPLE * whole["people"]:
        yield say(
            "About {moderate} of the {all} people on the map live in drought over {months}, and "
            "{severe} of them in severe or extreme drought.",
            moderate=rounded(whole["people_moderate"], say),
            all=rounded(whole["people"], say),
            months=say.months(duration),
            severe=rounded(whole["people_severe"], say),
        )
    zones = rows.iloc[1:]
    in_drought = zones[zones["percent_area_moderate"] > 50].sort_values("spi")
    worst = [zone_name(row, say) for _, row in in_drought.iterrows()]
    if worst and len(zones) > 1:
        yield say(
            "Zones that are mostly in drought over {months}, from the driest: {zones}.",
            months=say.months(duration),
            zones=listed(worst, say),
        )


def change_in_words(situation: Situation, say: Words) -> str:
    duration = situation.leading_duration
    rows = situation.rows(duration)
    whole = rows.iloc[0]
    if pd.isna(whole["change"]):
        return ""
    before = share(whole["percent_area_moderate_last_month"], say)
    now = share(whole["percent_area_moderate"], say)
    text = phrase(
        "Since {month}, the area in drought over {months} has gone from {before} to {now}."
    )
    if now == before:
        text = phrase("Since {month}, the area in drought over {months} has stayed at {now}.")
    month = say.date(situation.month - 1)
    text = say(text, month=month, months=say.months(duration), before=before, now=now)
    directions = rows["direction"].iloc[1:]
    if len(directions) > 1:
        counts = {"drier": (directions == DRIER).sum(), "wetter": (directions == WETTER).sum()}
        text += " " + say("Zones that became drier: {drier}; wetter: {wetter}.", **counts)
    return text


def year_name(year: Year, say: Words) -> str:
    is_water_year = year.window.duration == 12 and year.window.start_month != 1
    if is_water_year:
        return say("The {year} water year", year=year.words(say))
    if year.window.duration == 12:
        return say("The year {year}", year=year.words(say))
    return capital(year.words(say))


def year_in_words(rating: Rating, say: Words) -> str:
    year = rating.shown[0]
    row = rating.tables["years"].iloc[0]
    name = year_name(year, say)
    if not year.is_under_way:
        return say(
            "{year} ended with {percent} of its normal rain, and {share} of the area had a drought "
            "that comes once in {n} years or more rarely.",
            year=name,
            percent=say.percent(row["percent_of_normal"]),
            share=share(row[drought_column(rating.key_period)], say),
            n=say.exact(rating.key_period),
        )
    parts = [say("{label}:", label=name)]
    if pd.notna(row["percent_of_normal"]):
        parts.append(
            say(
                "{percent} of the normal rain to date.",
                percent=say.percent(row["percent_of_normal"]),
            )
        )
    needed = for_target(NEEDED, 100)
    chance = for_target(CHANCE, 100)
    text = say("On average, {mm} mm more would make it a normal year.", mm=say.number(row[needed]))
    parts.append(text if len(parts) > 1 else text[:1].lower() + text[1:])
    if chance in row:
        parts.append(say("The chance of that is {chance}.", chance=share(row[chance], say)))
        lesser = next((target for target in targets(rating.atlas.options) if target < 100), None)
        if lesser and row[chance] < 50:
            parts.append(
                say(
                    "The chance of reaching {target} of normal is {chance}.",
                    target=say.percent(lesser, None),
                    chance=share(row[for_target(CHANCE, lesser)], say),
                )
            )
    return " ".join(parts)


def reporting_in_words(reporting: Reporting, say: Words) -> str:
    return say(
        "Gauges that have reported {month}: {n} of the usual {expected}.",
        month=say.date(reporting.month),
        n=say.number(reporting.gauges),
        expected=say.number(reporting.expected),
    )


def gauges_in_words(scores: pd.DataFrame, say: Words) -> str:
    """`scores` are those of this month's maps of SPI, which need every month and a long record."""
    counts = [
        f"{say.number(row.stations)} ({say.months(row.scale)})" for row in scores.itertuples()
    ]
    return say("Gauges with enough records for the maps: {counts}.", counts=listed(counts, say))


def absent_in_words(gauges: pd.DataFrame, say: Words) -> Iterator[str]:
    texts = {
        LATE: phrase("Late ({n}): {names}."),
        SUSPECT: phrase("Suspect, as their neighbours disagree ({n}): {names}."),
    }
    for status, text in texts.items():
        rows = gauges[gauges["status"] == status]
        if len(rows):
            names = [row.name or row.station for row in rows.itertuples()]
            yield say(text, n=len(rows), names=listed(names, say, 8))


def trust_in_words(scores: pd.DataFrame, say: Words) -> str:
    """`scores` are those of this month's maps of SPI."""
    worst = scores.loc[scores["left_out_rmse"].idxmax()]
    return say(
        "Trust: between the gauges, the index is typically off by up to {error}, where a category "
        "is {width} wide. The areas allow for that.",
        error=say.number(worst["left_out_rmse"], 1),
        width=say.number(0.5, 1),
    )
