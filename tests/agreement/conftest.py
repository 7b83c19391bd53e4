import pytest
import world

import lmap


@pytest.fixture(scope="session")
def false_zeros():
    """The records, in which three gauges of the zone Long wrote 2011 as zeros; and their ids."""
    records = world.records()
    reporting = records.query("year == 2011 and 37.5 < lat < 39 and lon > -100")["station"].unique()
    is_gap = (records["year"] == 2011) & records["station"].isin(reporting[:3])
    records.loc[is_gap, "precipitation"] = 0
    return records, list(reporting[:3])


@pytest.fixture(scope="session")
def seasons(false_zeros, world_files):
    """An atlas of two windows in memory, within a boundary, from records with false zeros."""
    return lmap.atlas(
        false_zeros[0],
        mean=world_files.mean,
        boundary=world.zones(),
        zones=world.zones(),
        durations=[4, 16],
        start_months=5,
        **world.QUICK,
    )
