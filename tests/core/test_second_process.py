import os
import sys
import time

import pytest

from lmap.core.feedback import collect_warnings, warn
from lmap.core.second_process import second_process


def leave_a_mark(path, parent=None):
    """Given the `parent`, a child dies at it."""
    print("a library's chatter")
    path.touch()
    if parent not in (None, os.getpid()):
        os._exit(1)
    warn("mind this")
    return os.getpid()


def wait_for(path):
    for _ in range(3000):
        if path.exists():
            return
        time.sleep(0.02)
    pytest.fail("The second process never took its task.")


def test_the_child_works_and_a_task_that_kills_it_is_done_again_here(tmp_path):
    with second_process(True) as pool, collect_warnings() as warnings:
        task = pool.submit(leave_a_mark, tmp_path / "first")
        wait_for(tmp_path / "first")
        assert task.result() != os.getpid()
        assert warnings == ["mind this"]
        assert list(pool.map(abs, range(-50, 0))) == list(range(50, 0, -1))
        task = pool.submit(leave_a_mark, tmp_path / "second", os.getpid())
        wait_for(tmp_path / "second")
        assert task.result() == os.getpid()
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "x").result()


def test_inside_another_program_all_is_done_here(monkeypatch):
    monkeypatch.setattr(sys, "executable", "qgis-bin.exe")
    monkeypatch.setattr("subprocess.Popen", lambda *_, **__: pytest.fail("It started the GIS."))
    with second_process(True) as pool:
        assert pool.submit(os.getpid).result() == os.getpid()
