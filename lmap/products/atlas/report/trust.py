"""What limits trust in the maps, told from the study's own figures in the reader's language."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lmap.core.flags import Flag
from lmap.core.language import Words, phrase
from lmap.core.quantities import period_of
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.validation.reliability import rarest_judged, too_often
from lmap.model.validation.scores import tail_failures
from lmap.model.validation.stationarity import BORDERLINE, stated_shifts
from lmap.products.atlas.report.window import WindowReport
from lmap.products.atlas.summary import CELL_AVERAGES
from lmap.publish.report.blocks import Bullets, Section

if TYPE_CHECKING:
    from lmap.regionalisation.analysis import Analysis

CLIMATE = phrase(
    "The atlas takes the climate of the records to go on. It leaves out climate change."
)
_FLAGS = {
    Flag.BEYOND_GAUGES: phrase(
        "the mean or the elevation lies beyond those that the model was fitted to, so the values "
        "are extrapolated",
    ),
    Flag.FAR_FROM_GAUGES: phrase("the nearest station is over {km} km away"),
    Flag.CAPPED: phrase("a return period is {cap} years or more, which no record can confirm"),
    Flag.NO_RAIN: phrase(
        "a drought brings no rain at all, and is mapped as 0 mm and a 100% deficit"
    ),
    Flag.BELOW_INNER_WINDOW: phrase(
        "a drought brings less rain than that of a shorter window inside it, which cannot be true"
    ),
    Flag.ADJUSTED: phrase(
        "the fit needed mending (a GPA in place of a Wakeby, or quantiles put in order)"
    ),
    Flag.NO_MEAN: phrase("the mean is 0 or less, so there is no value"),
    Flag.INFEASIBLE: phrase("the ratios are missing or fit no distribution, so there is no value"),
}
DOUBTFUL = Flag.BEYOND_GAUGES | Flag.FAR_FROM_GAUGES | Flag.BELOW_INNER_WINDOW
# Evidence that these very maps are wrong outweighs what is true of any atlas.
_SLIGHT, _NOTABLE, _GRAVE, _FATAL = 1, 4, 8, 100


class Limit(NamedTuple):
    """The greater its `weight`, the sooner it is told."""

    text: str
    weight: float = _NOTABLE


def of_the_mean(report: WindowReport) -> Iterator[Limit]:
    say, table, analysis = (
        report.say,
        report.results.tables.get("validation"),
        report.results.analysis,
    )
    if table is None or analysis is None:
        return
    row = table[table["chosen"] & (table["quantity"] == "mean")].iloc[0]
    ratio, error = 1 + row["relative_bias"], say.percent(100 * row["relative_rmse"])
    # In a nearly rainless season, a small error in the share of the year is a large ratio.
    if not 1 / 3 < ratio < 3 and np.isfinite(ratio) and report.results.window.duration >= 12:
        yield Limit(
            say(
                "Do not use these maps yet: the mapped mean is {x} times the stations' own, so the "
                "unit of one of them is probably wrong.",
                x=say.number(float(f"{ratio:.3g}"), None),
            ),
            _FATAL,
        )
    elif abs(ratio - 1) > 0.1 or row["relative_rmse"] > 0.15:
        text = say(
            "The mapped mean misses the stations' own by {error} (relative RMSE), and "
            "averages {x} times theirs. Amounts in mm carry that error.",
            error=error,
            x=say.number(ratio, 2),
        )
        text += " " + say("The dependable amounts allow for it.")
        if report.results.model and report.results.model.mean:
            text += " " + say("A rainfall product as --mean will help most.")
        yield Limit(text, _GRAVE * min(0.5 + row["relative_rmse"], 1))
    if off := len(analysis.stations) - int(row["stations"]):
        yield Limit(
            say(
                "Stations that lie off the map of the mean, yet inform the model: {n}.",
                n=off,
            ),
            _SLIGHT,
        )


def misfits(analysis: "Analysis") -> int:
    """The number of regions whose family the Z test rejects."""
    pairs = zip(analysis.assessments, analysis.families, strict=True)
    return sum(bool(a.tests) and f in THREE_PARAMETER and not a.accepts(f) for a, f in pairs)


def _regions(report: WindowReport) -> Iterator[Limit]:
    say, analysis = report.say, report.results.analysis
    if analysis is None:
        return
    total = len(analysis.names)
    if mixed := sum("heterogeneous" in verdict for verdict in analysis.verdicts):
        yield Limit(
            say(
                "Regions that are or may be heterogeneous: {n} of {total}. Their stations differ "
                "by more than chance, so one curve describes them less well.",
                n=mixed,
                total=total,
            ),
            _NOTABLE * mixed / total + _SLIGHT,
        )
    failed, model = misfits(analysis), report.results.model
    if failed and model and model.other_families is not None:
        yield Limit(
            say(
                "The distribution, chosen for its dry years, fails the test of fit (Z) in {n} of "
                "{total} regions. That test weighs wet years as much as dry ones.",
                n=failed,
                total=total,
            ),
            _SLIGHT + failed / total,
        )
    elif failed:
        yield Limit(
            say(
                "The distribution fails the test of fit (Z) in {n} of {total} regions. Rare "
                "droughts are doubtful there.",
                n=failed,
                total=total,
            ),
            _NOTABLE * failed / total + _SLIGHT,
        )


def of_unseen_years(report: WindowReport) -> Iterator[Limit]:
    say, table = report.say, report.results.tables.get("reliability")
    if table is not None and (row := rarest_judged(table)) is not None and too_often(row):
        yield Limit(
            say(
                "In years held out, the {n}-year drought came {x} times as often as mapped, which "
                "is more than chance allows.",
                n=say.number(row.return_period, None),
                x=say.number(row.frequency_ratio, 1),
            ),
            _GRAVE + 1,
        )


def of_the_tail(report: WindowReport) -> Iterator[Limit]:
    say, table = report.say, report.results.tables.get("tail_check")
    if table is None:
        return
    for row in tail_failures(table).itertuples():
        seen = say.share(row.below, row.totals)
        if row.threshold == "lower_bound":
            yield Limit(
                say(
                    "{seen} of the observed totals are lower than the model holds possible. The "
                    "rarest droughts are worse than mapped.",
                    seen=seen,
                ),
                _GRAVE,
            )
        else:
            yield Limit(
                say(
                    "{seen} of the observed totals are below the mapped {n}-year drought, where "
                    "{expected} should be. Such droughts are more common than mapped.",
                    seen=seen,
                    n=say.number(period_of(row.threshold), None),
                    expected=say.share(row.expected_share, 1),
                ),
                _GRAVE,
            )


def _length(report: WindowReport) -> Iterator[Limit]:
    say, results = report.say, report.results
    if results.analysis or report.is_cube:
        years = (
            results.analysis.stations.years
            if results.analysis
            else results.tables["sample_cells"]["years"]
        )
        if (typical := float(np.median(years))) < max(report.options.return_periods):
            yield Limit(
                say(
                    "A typical record has {n} totals. Neighbours share their droughts, so return "
                    "periods much longer than that rest on the distribution more than on "
                    "observation.",
                    n=say.number(typical),
                ),
                _NOTABLE,
            )
    if results.window.duration > 12:
        yield Limit(
            say(
                "Totals of more than a year overlap, so one drought can count in successive years."
            ),
            _SLIGHT,
        )


def of_the_source(report: WindowReport) -> Iterator[Limit]:
    """The limits that all windows share."""
    say, model, tables = report.say, report.results.model, report.study.tables
    assert model is not None
    if model.cell_averages:
        yield Limit(say(CELL_AVERAGES), _FATAL - 1)
    if report.is_cube:
        yield Limit(say("Any bias of the gridded product passes into the maps."))
    elif report.results.analysis is None:
        yield Limit(
            say(
                "These maps come from a given model or given ratios. This run saw no records, so "
                "it could not test them.",
            ),
            _GRAVE,
        )
    if model.station_quantiles:
        yield Limit(
            say("Quantile kriging gives deficits, but no return period for a given total."), _SLIGHT
        )
    if (found := tables.get("findings")) is not None and report.results.analysis:
        used = found["station"].isin(report.results.analysis.stations.id)
        if kept := int(
            (used & (found["severity"] == "suspect") & found["action"].eq("kept")).sum()
        ):
            yield Limit(
                say(
                    "Suspect values or breaks at the stations in use, kept as given: {n}.",
                    n=say.number(kept),
                ),
                _SLIGHT,
            )
    if (effect := tables.get("infill_effect")) is not None and len(effect):
        yield Limit(
            say(
                "Months that are estimated from neighbours, not observed: {n}.",
                n=say.number(effect["months_filled"].sum()),
            ),
            _SLIGHT,
        )


def _cells(report: WindowReport) -> Iterator[Limit]:
    say, counts, model = report.say, report.shown_counts, report.results.model
    km = say.number(model.gauges.far_km) if model and model.gauges else ""
    cap = say.number(report.options.max_return_period, None)
    for flag, text in _FLAGS.items():
        if counts[flag] and counts["mapped"]:
            yield Limit(
                say(
                    "In {share} of the cells {what}.",
                    share=say.share(counts[flag], counts["mapped"]),
                    what=say(text, km=km, cap=cap),
                ),
                _SLIGHT
                + (_GRAVE if flag & DOUBTFUL else _SLIGHT) * counts[flag] / counts["mapped"],
            )


def _cube_fit(report: WindowReport) -> Iterator[Limit]:
    table = report.results.tables.get("distributions")
    for share in () if table is None else table["accepted_share"][table["chosen"]]:
        if share < 0.5:
            yield Limit(
                report.say(
                    "The distribution passes the test of fit (Z) at only {x} of the sampled cells.",
                    x=report.say.share(share, 1),
                ),
                _GRAVE,
            )


def _shift(row: Mapping[Any, Any], say: Words) -> Limit:
    """A row of the test of stationarity."""

    def signed(change: float) -> str:
        return f"+{say.percent(change)}" if change > 0 else say.percent(change)

    if row["p_value"] > BORDERLINE:
        verdict = Limit(say("The latest years differ from the earlier ones, perhaps by chance."))
    elif row["fits"]:
        verdict = Limit(say("The latest years only just fit the earlier ones."), _GRAVE)
    else:
        verdict = Limit(say("The latest years do not fit the earlier ones."), 2 * _GRAVE)
    text = say(
        "The mean of {first} to {last} differs by {change} (90% range: {low} to {high}), and a "
        "steady climate gives so large a shift in {chance} of such records. The maps mix both "
        "periods. Compare with an atlas of --period {period}, and with lmap map --change {percent} "
        "on that atlas.",
        first=row["first_year"],
        last=row["last_year"],
        change=signed(row["change"]),
        low=signed(row["change_lower"]),
        high=signed(row["change_upper"]),
        chance=say.share(row["p_value"], 1),
        period=f"{row['earlier_from']} {row['first_year'] - 1}",
        percent=f"{row['change']:.0f}",
    )
    return Limit(f"{verdict.text} {text}", max(verdict.weight, _NOTABLE + 1))


def _climate(report: WindowReport) -> Iterator[Limit]:
    say, table = report.say, report.study.tables.get("latest_years")
    if scenario := report.scenario:
        text = say(
            "These droughts are those of a scenario: {scenario}. It is no forecast. Normal and the "
            "mean are today's, and any bands leave out the doubt about the change itself.",
            scenario=scenario,
        )
        yield Limit(text, _FATAL)
        return
    yield Limit(say(CLIMATE))
    if table is not None:
        for row in stated_shifts(table).to_dict("records"):
            yield _shift(row, say)


def of_the_window(report: WindowReport) -> list[Limit]:
    checks = (of_the_mean, of_unseen_years, of_the_tail, _regions, _cube_fit, _length, _cells)
    return [limit for check in checks for limit in check(report)]


def limits(report: WindowReport, found: Iterable[Limit]) -> Section:
    """With those of the source, the weightiest first."""
    say = report.say
    every = [*found, *of_the_source(report), *_climate(report)]
    items = [limit.text for limit in sorted(every, key=lambda limit: -limit.weight)]
    return Section("trust", say("What limits trust"), [Bullets(items)])
