"""The maps of drought events on the uneven world, beside its atlas."""

import pickle

import numpy as np
import pandas as pd
import pytest
import world

import lmap
from lmap.core.threads import one_blas_thread
from lmap.products.events import stages
from lmap.products.events.interpolation import CrossValidation, Method
from lmap.products.events.summary import Extent

# By the constant, a deficit is one share of the mean, so the map shows the mean that it was given.
OPTIONS = {"bootstrap": 199, "method": "constant"} | world.QUICK


def variation(events, mean):
    """Of the ratio of the mapped deficit to `mean`, over the cells."""
    ratio = events.maps["drought_deficit_T50"].values / mean.values
    assert np.isfinite(ratio).sum() > 100
    return np.nanstd(ratio) / np.nanmean(ratio)


@pytest.fixture(scope="module")
def published(world_files):
    """The result on the biased raster, and its document."""
    documents = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "publish", documents.extend)
        result = lmap.events(world_files.records, mean=world_files.mean, **OPTIONS)
    return result, documents[0]


def test_a_biased_raster_is_corrected_as_the_atlas_corrects_it(published, world_atlas):
    events, _ = published
    assert variation(events, world_atlas.maps["mean"]) < 1e-5
    gauges = events.tables["mapped_values"].dropna(subset="drought_deficit_T50")
    shares = gauges["drought_deficit_T50"] / gauges["mean"]
    true = np.average(shares, weights=gauges["droughts"]) * world.true_mean(*world.cell_centres())
    mapped = events.maps["drought_deficit_T50"].values
    assert np.nanmedian(mapped / true) == pytest.approx(1, abs=0.05)  # the raster is 30% too dry


def test_without_a_raster_the_mean_is_the_atlass():
    records = world.records().query("lon > -99.3")
    atlas = lmap.atlas(records, resolution=0.2, layers="mean", **world.QUICK)
    assert variation(lmap.events(records, resolution=0.2, **OPTIONS), atlas.maps["mean"]) < 1e-5


def test_a_map_without_skill_shows_the_stations_own_values_and_says_so(published):
    events, document = published
    layer = next(one for one in document.maps.rendered.layers if one.name == "mean_duration")
    gauges = document.maps.gauge_values[layer.name]
    assert gauges.alone
    assert gauges.values == pytest.approx(events.tables["mapped_values"]["mean_duration"])
    assert "Only the stations' own values" in document.maps.remark(layer)
    assert "6 of the 6" in document.summary()[-1]


def test_what_a_second_process_makes_can_be_sent_back(published):
    """If it could not, all would still be right, but done in one process."""
    _, document = published
    stations = document.fitted.maps[0].validation.stations
    with one_blas_thread():
        validation = CrossValidation.of(stations, [Method.REGRESSION_KRIGING])
    models, copy = pickle.loads(pickle.dumps((document.models, validation)))
    assert [model.droughts is model.asked for model in models] == [
        model.droughts is model.asked for model in document.models
    ]
    here, there = (one.fits[Method.REGRESSION_KRIGING] for one in (validation, copy))
    assert there.predict(stations.gauges) == pytest.approx(here.predict(stations.gauges))


def test_the_worst_widespread_drought_is_the_worlds_driest_year(published):
    events, document = published
    worst = Extent.of(document.models).episodes()[0]
    assert worst.start <= 12 * world.DRIEST_YEAR + 11 <= worst.end
    peak = str(pd.Period(year=worst.peak // 12, month=worst.peak % 12 + 1, freq="M"))
    in_drought = events.tables["droughts"].query(f"start <= '{peak}' <= end")
    assert worst.share * worst.stations == pytest.approx(len(in_drought))
