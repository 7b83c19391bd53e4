"""Each library has its own error for a full disk. The user gets one message."""

import shutil
from types import SimpleNamespace

import pyogrio
import pytest
import world

import lmap
from lmap import LmapError


@pytest.fixture
def failing_geopackages(monkeypatch):
    def write(*_, **__):
        raise pyogrio.errors.FeatureError("Could not add feature to layer at index 3")

    monkeypatch.setattr(pyogrio, "write_dataframe", write)


def test_a_full_disk_is_named_and_leaves_nothing(
    world_atlas, failing_geopackages, tmp_path, monkeypatch
):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=900_000))
    with pytest.raises(LmapError, match="Earlier output is as it was"):
        lmap.observed(world_atlas, world.records(), no_report=True, out=tmp_path / "years")
    assert not list(tmp_path.iterdir())


def test_the_same_error_with_room_to_spare_keeps_its_traceback(
    world_atlas, failing_geopackages, tmp_path
):
    with pytest.raises(pyogrio.errors.FeatureError):
        lmap.observed(world_atlas, world.records(), no_report=True, out=tmp_path / "years")
