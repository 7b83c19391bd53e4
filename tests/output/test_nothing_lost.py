import json
import os
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import lmap
import synthetic
from lmap.output.run import start_run
from lmap.settings.run import RunOptions

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals or resource limits")
OPTIONS = {"l_skew": 0.1, "distribution": "glo", "layers": "deficit", "no_report": True}


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def visible(folder):
    return {name: data for name, data in contents(folder).items() if not name.startswith(".lmap")}


@pytest.fixture
def out(tmp_path, mean_file):
    lmap.map_layers(mean=mean_file, l_cv=0.2, out=tmp_path / "out", **OPTIONS)
    return tmp_path / "out"


def rerun(out, mean, **changes):
    return lmap.map_layers(
        mean=mean, out=out, **{"l_cv": 0.3, "overwrite": True, **OPTIONS, **changes}
    )


def in_another_process(out, mean, sabotage):
    arguments = ["map", "--mean", str(mean), "--out", str(out), "--overwrite", "--no-report"]
    arguments += ["--l-cv", str(0.3), "--l-skew", "0.1", "--layers", "precipitation"]
    script = f"import os, signal\n{textwrap.dedent(sabotage)}\n"
    script += f"from lmap.cli import main\nmain({arguments})"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_replacing_needs_overwrite(out, mean_file):
    before = contents(out)
    with pytest.raises(lmap.LmapError, match="Add --overwrite"):
        rerun(out, mean_file, overwrite=False)
    assert contents(out) == before


def test_overwrite_clears_stale_files_and_sidecars_but_not_the_users(out, mean_file):
    own = {"notes.txt": b"mine", "maps/my_layer.tif": b"mine too", "maps/my_layer.tif.ovr": b"too"}
    for name, data in {
        **own,
        "maps/deficit_T5.tif.ovr": b"x",
        "maps/deficit_T50.tif.aux.xml": b"x",
    }.items():
        (out / name).write_bytes(data)
    rerun(out, mean_file, return_periods=5)
    after = contents(out)
    assert own.items() <= after.items()
    assert "maps/deficit_T5.tif.ovr" not in after
    assert not [name for name in after if "T50" in name]
    assert set(after) == {*own, "run.json", *json.loads(after["run.json"])["files"]}


def test_a_file_that_the_user_changed_is_kept(out, mean_file):
    (out / "model.json").write_text("my notes")
    with pytest.warns(lmap.LmapWarning, match=r"kept as model\.edited1\.json"):
        rerun(out, mean_file)
    assert (out / "model.edited1.json").read_text() == "my notes"


def test_a_users_file_in_the_way_stops_the_run(out, mean_file):
    (out / "maps" / "deficit_T2.tif").write_text("mine")
    before = contents(out)
    with pytest.raises(lmap.LmapError, match=r"did not write.*deficit_T2\.tif"):
        rerun(out, mean_file, return_periods=2)
    assert contents(out) == before


def test_an_input_is_never_replaced_or_removed(out, mean_file):
    rerun(out, mean_file, layers="precipitation")
    source = out / "maps" / "precipitation_T5.tif"
    before = mean_file.read_bytes()
    source.write_bytes(before)  # the layer itself would be refused as a mean
    source.with_suffix(".tif.aux.xml").unlink()
    with pytest.raises(lmap.LmapError, match="is an input"):
        rerun(out, source, layers="precipitation")
    rerun(out, source, return_periods=10)
    assert source.read_bytes() == before


def test_a_listed_name_cannot_reach_outside_the_folder(out, mean_file):
    outside = out.parent / "keep.tif"
    outside.write_text("mine")
    record = json.loads((out / "run.json").read_text())
    record["files"] |= {"../keep.tif": {"size": 4}, str(outside): {"size": 4}}
    (out / "run.json").write_text(json.dumps(record))
    rerun(out, mean_file)
    assert outside.read_text() == "mine"


def test_another_commands_output_is_not_replaced(out, records_file):
    with pytest.raises(lmap.LmapError, match="lmap map, which lmap regions does not replace"):
        lmap.regions(records_file, out=out, overwrite=True)


def test_two_runs_do_not_mix(out, mean_file):
    with start_run("map", RunOptions(out=out, overwrite=True)) as run:
        (run.folder / "first.txt").write_text("first")
        second = in_another_process(out, mean_file, "")
    assert (second.returncode, "Another run" in second.stderr) == (2, True)
    assert set(contents(out)) == {"first.txt", "run.json"}


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_stopped_while_writing(out, mean_file, name):
    before = contents(out)
    sabotage = f"""
        import time
        from lmap.rasters.geotiff import GeoTiffWriter
        signal.signal(signal.SIGINT, signal.default_int_handler)
        finish, once = GeoTiffWriter.finish, [signal.{name}]
        def stop(*arguments):
            finish(*arguments)
            if once:
                os.kill(os.getpid(), once.pop())
        GeoTiffWriter.finish = stop
    """
    stopped = in_another_process(out, mean_file, sabotage)
    assert stopped.returncode != 0
    assert "Traceback" not in stopped.stderr
    assert visible(out) == before
    assert (contents(out) == before) == (name != "SIGKILL")
    rerun(out, mean_file)
    assert contents(out) == visible(out)


@posix_only
@pytest.mark.parametrize("last", ["maps/deficit_T20.tif", "maps/precipitation_T20.tif"])
def test_killed_while_moving_files_in(out, mean_file, last):
    before = contents(out)
    sabotage = f"""
        from lmap.output import folder
        move = folder._move
        def stop(place, source, target):
            move(place, source, target)
            if target.endswith({last!r}):
                os.kill(os.getpid(), signal.SIGKILL)
        folder._move = stop
    """
    assert in_another_process(out, mean_file, sabotage).returncode == -signal.SIGKILL
    assert not (out / "run.json").exists()
    with pytest.raises(lmap.LmapError, match="Add --overwrite"):
        rerun(out, mean_file, overwrite=False)
    assert contents(out) == before


def test_a_failed_move_is_undone_at_once(out, mean_file, monkeypatch):
    from lmap.output import folder

    before, move = contents(out), folder._move

    def refuse(place, source, target):
        if source.endswith("new/model.json"):
            raise PermissionError(13, "The file is open in another program", target)
        move(place, source, target)

    monkeypatch.setattr(folder, "_move", refuse)
    with pytest.raises(lmap.LmapError, match="open in another program"):
        rerun(out, mean_file)
    assert contents(out) == before


@posix_only
@pytest.mark.parametrize("limit", [2_000, 1_500_000])
def test_out_of_disk(out, tmp_path, limit):
    values = np.random.default_rng(0).uniform(100, 900, (600, 600)).astype("float32")
    mean = synthetic.write_raster(tmp_path / "large.tif", values, cell=0.01)
    before = contents(out)
    full = in_another_process(
        out, mean, f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    )
    assert (full.returncode, "Traceback" in full.stderr) == (2, False)
    assert "Earlier output is as it was" in full.stderr
    assert contents(out) == before


def test_a_mistake_by_lmap_keeps_its_traceback_and_the_atlas(out, mean_file, monkeypatch):
    before = contents(out)
    monkeypatch.setattr("lmap.mapping.maps.layer_values", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        rerun(out, mean_file)
    assert contents(out) == before


def test_an_edited_geopackage_of_the_same_size_is_kept(tmp_path):
    for content in (b"lmap's", b"second"):
        with start_run("atlas", RunOptions(out=tmp_path, overwrite=True)) as run:
            (run.folder / "stations.gpkg").write_bytes(content)
        (tmp_path / "stations.gpkg").write_bytes(b"edited")
    assert (tmp_path / "stations.edited1.gpkg").read_bytes() == b"edited"
