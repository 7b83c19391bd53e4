"""SPEI beside SPI, which shows what the heat added to a drought of rain."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lmap.core.language import Words
from lmap.products.indices.categories import MODERATE_DROUGHT
from lmap.products.indices.series import IndexSeries
from lmap.publish.report.blocks import Chart, Paragraph, Passage, TextTable
from lmap.types import Array

_QUANTITIES = ("spei", "spi", "percent_drought_spei", "percent_drought_spi")
_RECENT_YEARS = 10


def rain_alone(
    rain: Array, balance: IndexSeries, places: Array | slice = slice(None)
) -> IndexSeries:
    """The series of SPI at some `places`, in just the months that SPEI has.

    Both are then fitted to the same years, so that a gap in the temperatures makes no difference
    between them.
    """
    monthly = np.where(np.isnan(balance.monthly[:, places]), np.nan, rain[:, places])
    return IndexSeries(balance.method.as_spi(), balance.first_year, monthly.astype(float))


def paired_sums(spei: Array, spi: Array, weights: Array) -> Array:
    """Sums (6, month) over the places that have both indices, which are (year, month, place).

    They are the count of places, their weight, and the weighted sum of each of `_QUANTITIES`.
    """
    has_both = np.isfinite(spei + spi)
    in_drought = [100 * (index <= MODERATE_DROUGHT) for index in (spei, spi)]
    quantities = [has_both, spei, spi, *in_drought]
    weighted = [np.where(has_both, values, 0) @ weights for values in quantities]
    return np.array([has_both.sum(axis=-1), *weighted]).reshape(6, -1)


@dataclass(frozen=True, eq=False)
class SampledCells:
    """A few cells of a cube: their `rain_alone`, their area, and their SPEI by scale."""

    rain: IndexSeries
    km2: Array
    spei: Mapping[int, Array]


def paired_in_cells(samples: Sequence[SampledCells], bound: float) -> dict[int, Array]:
    """The `paired_sums` of each scale, over the samples of all blocks."""
    rain = replace(samples[0].rain, monthly=np.hstack([cells.rain.monthly for cells in samples]))
    km2 = np.concatenate([cells.km2 for cells in samples])
    sums = {}
    for scale in rain.method.scales:
        spei = np.concatenate([cells.spei[scale] for cells in samples], axis=-1)
        sums[scale] = paired_sums(spei, rain.at_scale(scale, bound).values, km2)
    return sums


def paired_table(sums: Mapping[int, Array], first_year: int) -> pd.DataFrame:
    """By scale and month: each index's mean, and the percent of places at -1 or less by each."""
    tables = []
    for scale, (places, weight, *weighted) in sums.items():
        months = np.flatnonzero(places)
        columns = {
            "year": first_year + months // 12,
            "month": 1 + months % 12,
            "scale": scale,
            "places": places[months].astype(int),
        }
        for name, total in zip(_QUANTITIES, weighted, strict=True):
            columns[name] = (total[months] / weight[months]).round(4)
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _means(rows: pd.DataFrame) -> dict[str, float]:
    return {name: float(np.average(rows[name], weights=rows["places"])) for name in _QUANTITIES}


@dataclass(frozen=True, eq=False)
class HeatReport:
    """What the report says of a `paired_table`, at one `scale`."""

    table: pd.DataFrame
    scale: int

    @classmethod
    def of(cls, table: pd.DataFrame | None, scale: int) -> "HeatReport | None":
        if table is None or not (table["scale"] == scale).any():
            return None
        return cls(table, scale)

    @property
    def rows(self) -> pd.DataFrame:
        return self.table[self.table["scale"] == self.scale]

    def finding(self, say: Words) -> str:
        recent = self.rows[self.rows["year"] > self.rows["year"].max() - _RECENT_YEARS]
        means = _means(recent)
        return say(
            "In {years}, the {scale}-month SPEI showed moderate drought or worse {spei} of the "
            "time; by rain alone (SPI) it was {spi}.",
            years=_span(recent),
            scale=self.scale,
            spei=say.percent(means["percent_drought_spei"]),
            spi=say.percent(means["percent_drought_spi"]),
        )

    def _by_decade(self, say: Words) -> TextTable:
        heads = say("Years|Mean SPEI|Mean SPI|In drought by SPEI (%)|In drought by SPI (%)")
        decades_ago = (self.rows["year"].max() - self.rows["year"]) // _RECENT_YEARS
        cells = []
        for _, rows in self.rows.groupby(-decades_ago):
            means = _means(rows)
            cells.append(
                [
                    _span(rows),
                    say.number(means["spei"], 2),
                    say.number(means["spi"], 2),
                    say.number(means["percent_drought_spei"]),
                    say.number(means["percent_drought_spi"]),
                ]
            )
        caption = say("The two indices over {scale} months, by decade", scale=self.scale)
        return TextTable(caption, heads.split("|"), cells)

    def _chart(self, say: Words) -> Chart:
        from lmap.publish.drawing import style  # matplotlib is slow to import

        rows = self.rows.set_index(12 * self.rows["year"] + self.rows["month"] - 1)
        rows = rows.reindex(range(rows.index[0], rows.index[-1] + 1))  # a gap breaks the lines
        years = rows.index / 12
        figure, (upper, lower) = style.panels(2, columns=1, height=2.3)
        upper.axhline(0, color=style.GREY, lw=0.5)
        lines = upper.plot(years, rows["spi"], color=style.BLUE, lw=0.8)
        lines += upper.plot(years, rows["spei"], color=style.RED, lw=0.8)
        labels = [say("SPI, from rain alone"), "SPEI"]
        style.key(upper, lines, labels, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
        style.finish(upper, say, y=say("Mean index"))

        gap = rows["spei"] - rows["spi"]
        lower.axhline(0, color=style.GREY, lw=0.5)
        lower.fill_between(years, gap.clip(upper=0), color=style.RED, lw=0)
        lower.fill_between(years, gap.clip(lower=0), color=style.BLUE, lw=0)
        style.finish(lower, say, y=say("SPEI minus SPI"))
        caption = say(
            "The two indices over {scale} months, averaged over all places. Where the lower chart "
            "is red, evaporation made the months drier than their rain alone shows.",
            scale=self.scale,
        )
        return Chart.of("spei_and_spi", caption, figure)

    def blocks(self, say: Words) -> Iterator[Passage]:
        yield Paragraph(
            say(
                "SPI counts only the rain. SPEI also counts the water that warm air can evaporate. "
                "Both are fitted to the same years, so each is near zero on average in those "
                "years. Drought here means an index of -1 or less."
            )
        )
        yield self._chart(say)
        yield self._by_decade(say)


def _span(rows: pd.DataFrame) -> str:
    years = dict.fromkeys([rows["year"].min(), rows["year"].max()])
    return "\N{EN DASH}".join(map(str, years))
