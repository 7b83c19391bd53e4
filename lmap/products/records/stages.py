"""From the records to the document that shows them."""

from lmap.output.run import Run
from lmap.products.records.checks import at_sea, twin_series, warn_of_sea, warn_of_twins
from lmap.products.records.document import RecordsDocument
from lmap.products.records.stations import month_states, station_table
from lmap.records.read import Understood


def records_document(run: Run, understood: Understood) -> RecordsDocument:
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
    return RecordsDocument(run, records, understood.account, stations, states)
