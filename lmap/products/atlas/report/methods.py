"""How one atlas was made, as a paragraph with references for the methods of a user's own report."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lmap.core.language import phrase
from lmap.core.quantities import ZERO
from lmap.model.schema import Model
from lmap.products.atlas.report.window import WindowReport

METHODS_FILE = "methods.txt"
# By how the paragraph cites them.
_WORKS = {
    "Ceballos-Tavares & Ortega-Gaucin": "Ceballos-Tavares & Ortega-Gaucin. Regional drought "
    "frequency analysis based on L-moments for the Rio Grande River Basin, Mexico.",
    "Hong & Hong": "Hong & Hong. Regional Drought Rainfall for Selangor River Basin in Malaysia "
    "Estimated Using L-Moments.",
    "Hosking & Wallis": "Hosking & Wallis (1997). Regional Frequency Analysis.",
    "Núñez et al.": "Núñez, Verbist, Wallis, Schaefer, Morales & Cornelis (2011). Regional "
    "frequency analysis for mapping drought events in north-central Chile.",
    "Stedinger & Tasker": "Stedinger & Tasker (1985). Regional hydrologic analysis, 1: Ordinary, "
    "weighted, and generalized least squares compared.",
}
_CHANGES = {
    "zero_year": phrase("doubtful rainless years were left out"),
    "outlying_month": phrase("outlying months were left out"),
    "snht": phrase(
        "breaks found by the SNHT were corrected (cf. Ceballos-Tavares & Ortega-Gaucin)"
    ),
    "infilled": phrase(
        "short gaps were filled by the normal-ratio method (cf. Ceballos-Tavares & Ortega-Gaucin)"
    ),
}
_METHODS = {
    "gls-kriging": phrase(
        "The L-moment ratios were mapped by kriging with the mean as drift, allowing for the "
        "sampling error that stations with common years share (cf. Stedinger & Tasker)."
    ),
    "regression": phrase(
        "The L-moment ratios were mapped by regression on the mean precipitation (Núñez et al.)."
    ),
    "kriging": phrase("The L-moment ratios were mapped by ordinary kriging."),
    "regression-kriging": phrase(
        "The L-moment ratios were mapped by kriging, with their regression on the mean "
        "precipitation (Núñez et al.) as drift."
    ),
    "quantile-kriging": phrase(
        "Each station's own quantiles were mapped by kriging (Ceballos-Tavares & Ortega-Gaucin)."
    ),
    "regional": phrase("Each cell took the growth curve of its region (cf. Hong & Hong)."),
}


@dataclass(frozen=True)
class Statement:
    text: str

    @property
    def references(self) -> list[str]:
        return [work for cited, work in _WORKS.items() if cited in self.text]


def _compared(report: WindowReport, choice: str) -> bool:
    """Whether enough totals were held out for any rival to have been able to win."""
    table = report.results.tables.get("choices")
    return table is not None and table["standard_error"][table["choice"] == choice].notna().any()


def _gauges(report: WindowReport) -> Iterator[str]:
    say, options, analysis = report.say, report.options, report.results.analysis
    assert analysis is not None
    yield say(
        "It used {totals} totals from {basis}, with at least {n} complete years in each record.",
        totals=say.number(analysis.stations.years.sum()),
        basis=report.basis,
        n=options.min_years,
    )
    if options.missing_days:
        yield say(
            "A month with missing days ({n} at most) was completed from its other days.",
            n=options.missing_days,
        )
    yield say("The records were screened for errors, breaks and trends.")
    changes, reasons = report.study.tables.get("changes"), ""
    if changes is not None:
        reasons = " ".join(set(changes["reason"][changes["station"].isin(analysis.stations.id)]))
    if done := [say(text) for reason, text in _CHANGES.items() if reason in reasons]:
        yield say("Besides removing impossible values, {changes}.", changes=say("; ").join(done))
    else:
        yield say("No values were changed or removed, other than impossible ones.")
    if isinstance(options.regions, int):
        yield say("The stations were put in groups of equal size by their mean precipitation.")
    elif isinstance(options.regions, str) and options.regions == "auto":
        yield say(
            "The stations were grouped by seasonality and mean precipitation, and the groups "
            "refined by the discordancy and heterogeneity measures."
        )
    else:
        yield say("The stations were assigned to regions beforehand.")
    yield say(
        "Homogeneous regions (H1 below {limit}) numbered {n} of {total}.",
        limit=say.number(options.h_limits[0]),
        n=analysis.verdicts.count("homogeneous"),
        total=len(analysis.names),
    )


def _source(report: WindowReport) -> Iterator[str]:
    say, options = report.say, report.options
    if report.results.analysis:
        yield from _gauges(report)
    elif report.is_cube:
        yield say(
            "It used gridded records, in cells with at least {years} complete years. The L-moment "
            "ratios were pooled over {n} by {n} cells.",
            years=options.min_years,
            n=options.neighbourhood,
        )
        yield say("The droughts are those of cell averages, not of single places.")
    elif options.model is not None or report.study.run.origin:
        yield say("It used a model that was fitted earlier, and no records.")
    elif options.region_table is not None:
        yield say("It used a table of regional L-moment ratios, and no records.")
    else:
        yield say("It used given L-moment ratios, and no records.")


def _family(report: WindowReport, model: Model) -> Iterator[str]:
    say, options = report.say, report.options
    names = ", ".join(map(say.name, dict.fromkeys(model.families)))
    asked = options.distribution if report.study.run.command == "atlas" else "given"
    if _compared(report, "distribution"):
        yield say(
            "The distribution was {family}, chosen by how well it predicted dry totals in years "
            "that were held out, with GNO kept unless another was clearly better.",
            family=names,
        )
    elif asked == "auto" and (report.is_cube or options.by_dry_tail):
        yield say(
            "The distribution was {family}, the default, as the records were too few to choose.",
            family=names,
        )
    elif asked in ("auto", "z-test"):
        yield say(
            "The distribution was {family}, which the Z test of fit accepted most often.",
            family=names,
        )
    elif asked == "by-region":
        yield say("The Z test of fit chose each region's distribution ({family}).", family=names)
    else:
        yield say("The distribution was {family}.", family=names)
    if ZERO in model.surfaces:
        yield say("Rainless totals were given a probability of their own.")


def _mapping(report: WindowReport, model: Model) -> Iterator[str]:
    say = report.say
    if model.method in _METHODS:
        yield say(_METHODS[model.method])
    if report.options.method == "auto" and _compared(report, "method"):
        yield say("This method was chosen on stations and years that were held out together.")
    if model.expected_probability:
        yield say("Rare droughts were deepened to allow for the uncertainty of the ratios.")


def _mean(report: WindowReport, model: Model) -> Iterator[str]:
    say = report.say
    if report.options.mean is not None:
        yield (
            say("The mean precipitation came from a raster, corrected with the stations' means.")
            if model.bias_correction
            else say("The mean precipitation came from a raster, as given.")
        )
    elif model.mean is None:
        yield say("The mean precipitation was each cell's own.")
    elif model.mean.terrain:
        yield say(
            "The mean precipitation was kriged from the stations, with height, slope and exposure "
            "as drift, each shrunk toward no effect."
        )
        if model.mean.terrain.source == "bundled":
            yield say("Heights were Mapzen's terrain (USGS, NOAA and others), at 5 minutes of arc.")
    elif model.mean.elevation:
        yield say("The mean precipitation was kriged from the stations, with elevation as drift.")
    else:
        yield say("The mean precipitation was kriged from the stations.")
    raster = report.results.domain.mean if report.results.domain else None
    if model.share.angle and not (raster and raster.is_monthly):
        yield say("The window's share of the annual mean was kriged from the stations.")


def _uncertainty(report: WindowReport, model: Model) -> Iterator[str]:
    say = report.say
    if model.bands:
        yield say(
            "The {level} confidence bands hold the errors of sampling and interpolation, allowing "
            "for the correlation between stations.",
            level=say.percent(report.options.confidence, None),
        )
        if model.other_families:
            yield say("They also hold the doubt about the distribution.")
        if model.mean_error is not None:
            yield say("Those of amounts in mm also hold the error of the mean.")
    if (table := report.results.tables.get("reliability")) is not None:
        from lmap.model.validation.reliability import rarest_judged  # pandas is slow to import

        if (row := rarest_judged(table)) is not None:
            yield say(
                "In years that were held out, the {n}-year drought came {x} times as often as "
                "mapped, where chance allows {low} to {high}.",
                n=say.number(row.return_period, None),
                x=say.number(row.frequency_ratio, 1),
                low=say.number(row.chance_lower, 1),
                high=say.number(row.chance_upper, 1),
            )
            if math.isfinite(row.get("precipitation_ratio", math.nan)):
                yield say(
                    "In mm it came {x} times as often, and the dependable amount {y} times.",
                    x=say.number(row.precipitation_ratio, 1),
                    y=say.number(row.dependable_ratio, 1),
                )
    if report.scenario:
        yield say("The model was fitted as if the climate were steady and the years independent.")
        yield say(
            "The maps are of a changed climate ({scenario}), measured against today's normal.",
            scenario=report.scenario,
        )
    else:
        yield say("The analysis assumes a steady climate and independent years.")


def statement(report: WindowReport) -> Statement:
    """It tells what the run did, which is not always what was asked of it."""
    say, model = report.say, report.results.model
    assert model is not None
    start = say(
        "Droughts in totals of {months} from {start} were mapped by regional "
        "frequency analysis with L-moments (Hosking & Wallis).",
        months=say.months(model.duration),
        start=say.month(model.start_month),
    )
    steps = [
        text for step in (_family, _mapping, _mean, _uncertainty) for text in step(report, model)
    ]
    return Statement(" ".join([start, *_source(report), *steps, report.credit]))


def write_methods(report: WindowReport, folder: Path) -> None:
    found = statement(report)
    parts = [found.text, report.say("References"), *found.references]
    (folder / METHODS_FILE).write_text("\n\n".join(parts) + "\n", encoding="utf-8")
