"""From the records to the document that shows them."""

from lmap.core.feedback import note
from lmap.output.run import Run
from lmap.products.records.checks import at_sea, twin_series, warn_of_sea, warn_of_twins
from lmap.products.records.overview import Overview
from lmap.products.records.stations import month_states, station_table
from lmap.records.read import Understood


def _overview(understood: Understood) -> Overview:
    """It warns of twin series and of gauges at sea."""
    records = understood.records
    states = month_states(records, understood.account)
    stations = station_table(records, understood.account, states)
    twins = twin_series(records)
    originals = {copy: original for original, copy in twins}
    stations["twin"] = [originals.get(station, "") for station in stations["station"]]
    stations["at_sea"] = at_sea(stations)
    warn_of_twins(twins)
    warn_of_sea(stations)
    return Overview(records, understood.account, stations, states)


def show(run: Run, understood: Understood) -> None:
    """On the terminal, and as a page if the run has a folder."""
    overview = _overview(understood)
    if run.folder is None:
        for line in overview.summary():
            note(line)
        return
    # Publishing is slow to import, and most runs only read.
    from lmap.products.records.document import RecordsDocument
    from lmap.publish.publishing import publish

    publish([RecordsDocument(run, overview)])
