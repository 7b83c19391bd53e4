"""--scheduler, with a real scheduler and two worker processes on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from synthetic_cube import rain_cube

import lmap
import synthetic
from lmap.core.feedback import progress_bar

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **local
    ) as own:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", own.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(own, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield own, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.filterwarnings("error:Sending large graph")
def test_a_cubes_blocks_take_their_rain_and_temperatures_along(cluster):
    rain = rain_cube(years=30, rows=40, columns=50)
    cube = rain.to_dataset().assign(tas=(25 - rain / 20).clip(0).assign_attrs(units="degC"))
    local = lmap.spei(cube, scales=3)
    sent = lmap.spei(cube, scales=3, scheduler=cluster[0].scheduler_address)
    assert sent.spei.identical(local.spei)
    assert sent.tables["spei_and_spi"].equals(local.tables["spei_and_spi"])


@pytest.mark.skipif(os.name != "posix", reason="kills a worker by signal")
def test_same_values_as_a_local_run_even_if_a_worker_dies(
    cluster, records_file, mean_file, tmp_path
):
    own, workers = cluster
    model = lmap.atlas(records_file, mean=mean_file, method="kriging", variogram="linear").model
    values = np.random.default_rng(0).uniform(150, 900, (40, 20_000)).astype("float32")
    mean = synthetic.write_raster(tmp_path / "m.tif", values, cell=3 / 20_000)
    options = {
        "model": model,
        "mean": mean,
        "layers": "deficit,flags",
        "return_periods": [20],
        "no_report": True,
    }
    local = lmap.map_layers(**options)
    steps = []

    @contextmanager
    def kill_midway(label, total):
        def advance():
            steps.append(label)
            if len(steps) == 1:
                workers[0].send_signal(signal.SIGKILL)

        yield advance

    whole = lmap.map_layers(scheduler=own.scheduler_address, **options)
    token = progress_bar.set(kill_midway)
    try:
        wounded = lmap.map_layers(scheduler=own.scheduler_address, out=tmp_path / "out", **options)
    finally:
        progress_bar.reset(token)
    assert workers[0].wait(10) == -signal.SIGKILL
    assert (steps.count("Mapping"), steps.count("Joining")) == (5, len(local.maps))
    for result in (whole, wounded):
        assert result.warnings == local.warnings
        for name in local.maps:
            assert_array_equal(result.maps[name], local.maps[name])


def test_a_scheduler_that_does_not_answer(mean_file, monkeypatch):
    monkeypatch.setattr("lmap.rasters.scheduling._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(lmap.LmapError, match="No dask scheduler answers"):
            lmap.map_layers(mean=mean_file, l_cv=0.2, l_skew=0.1, scheduler=address)
