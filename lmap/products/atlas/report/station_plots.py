"""The stations of the page: where they are, and the data of their plots."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from lmap.products.atlas.charts.fits import plotting_positions
from lmap.products.atlas.charts.station_fits import SCORES, TICKS, StationFits
from lmap.products.atlas.report.window import WindowReport
from lmap.publish.report.packing import plain
from lmap.types import Array


def station_labels(report: WindowReport) -> tuple[list[str], Array, Array]:
    """The id and name, longitude and latitude of each station in use."""
    if report.results.analysis is None:
        return [], np.empty(0), np.empty(0)
    stations = report.results.analysis.stations
    labels = [f"{id_} {name}".strip() for id_, name in zip(stations.id, stations.name, strict=True)]
    return labels, stations.lon, stations.lat


def station_plots(report: WindowReport) -> dict[str, Any] | None:
    say, results = report.say, report.results
    if results.analysis is None:
        return None
    stations, fits = results.analysis.stations, StationFits.of(results)
    table = results.tables["stations"]
    table = table[table["used"]]
    quantiles, expected = plain(fits.quantiles, 1), plain(fits.expected, 2)
    entries = [
        {
            "about": say(
                "Region {region} · {years} totals · mean {mean} mm · L-CV {cv} · L-skewness {skew} "
                "· discordancy {d}",
                region=row.region,
                years=row.years,
                mean=say.number(row.mean),
                cv=say.number(row.l_cv, 3),
                skew=say.number(row.l_skew, 3),
                d=say.number(row.discordancy, 2),
            ),
            "totals": plain(fits.ranked[n], 1),
            "start": fits.start[n],
            "width": fits.width[n],
            "observed": fits.observed[n].tolist(),
            "expected": expected[n],
            "quantiles": quantiles[n],
        }
        for n, row in enumerate(table.itertuples())
    ]
    return {
        "list": entries,
        "scores": plain(SCORES, 2),
        "positions": {
            n: plain(ndtri(plotting_positions(n)), 2) for n in set(stations.years.tolist())
        },
        "ticks": [[float(ndtri(tick / 100)), str(tick)] for tick in TICKS],
        "words": {
            "years": say("Years"),
            "chance": say("Chance of this total or less (%)"),
        },
    }
