import json
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

import lmap
from lmap.cli import main
from lmap.core.feedback import progress

QUICK = ["--method", "regression", "--regions", "2", "--simulations", "100", "--no-report"]


def events(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def of_kind(found, kind):
    return [event for event in found if event["event"] == kind]


def test_a_run_reports_progress_notes_warnings_and_files(cli, records_file, mean_file, tmp_path):
    out = tmp_path / "año 1"
    done = cli("atlas", records_file, "--mean", mean_file, *QUICK, "--out", out, "--json-lines")
    first, *found, last = events(done)
    assert (done.exit_code, done.stderr) == (0, "") and done.stdout.isascii()
    assert (first["event"], first["version"]) == ("start", lmap.__version__)
    assert any("40 stations" in event["text"] for event in of_kind(found, "note"))
    warnings = json.loads((out / "run.json").read_bytes())["warnings"]
    given = [event["text"] for event in found if event["event"] in ("warning", "caveat")]
    assert of_kind(found, "caveat") and given == warnings
    assert "Mapping" in {event["stage"] for event in of_kind(found, "progress")}
    files = {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()}
    assert (last["event"], last["out"], set(last["files"])) == ("done", str(out), files)

    asked = ["query", out, "--at", 11.5, 42]
    (answer,) = of_kind(events(cli("--json-lines", *asked)), "answer")
    assert answer["result"] == json.loads(cli(*asked, "--json").stdout)
    assert answer["text"] == cli(*asked).stdout.rstrip("\n")


def test_percents_of_bars_within_bars(cli, monkeypatch):
    def work(*_, **__):
        with progress("outer", 2) as advance:
            with progress("inner", 1) as step:
                step()
            advance()
            advance()

    monkeypatch.setattr(lmap, "init", work, raising=False)
    found = of_kind(events(cli("--json-lines", "init")), "progress")
    # The first of four stages has 25%, its first step 12.5%, and a bar in that step half of it.
    assert [event["percent"] for event in found] == [0, 0, 6.2, 12.5, 25]


@pytest.mark.parametrize(
    ("words", "text"),
    [("atlas nowhere.csv --out o", "nowhere.csv"), ("atlas --nope", "--nope"), ("altas", "altas")],
)
def test_a_mistake_is_one_event_and_status_2(cli, words, text):
    done = cli("--json-lines", *words.split())
    _, error = events(done)
    assert (done.exit_code, done.stderr, set(error)) == (2, "", {"event", "text", "status"})
    assert error["event"] == "error" and text in error["text"]


def test_a_fault_of_lmap_keeps_its_traceback(cli, monkeypatch):
    monkeypatch.setattr(lmap, "init", lambda *_, **__: print("stray") or 1 / 0, raising=False)
    done = cli("--json-lines", "init")
    assert done.exit_code == 1 and "ZeroDivisionError" in events(done)[-1]["traceback"]


def test_commands_from_the_input_run_in_turn(tmp_path):
    line = json.dumps(["init", str(tmp_path / "ñ.toml")])
    done = CliRunner().invoke(main, ["--json-lines"], input=f"{line}\n\nnot json\n[]\n{line}\n")
    ends = [event for event in events(done) if event["event"] in ("done", "error")]
    assert [event["event"] for event in ends] == ["done", "error", "error", "error"]
    assert ends[0]["out"] == str(tmp_path / "ñ.toml") and "exists" in ends[-1]["text"]


@pytest.mark.parametrize("by", ["file", *["signal"] * (sys.platform != "win32")])
def test_a_cancelled_run_leaves_nothing(records_file, tmp_path, by):
    command = [sys.executable, "-m", "lmap", "--json-lines", "--cancel-file", tmp_path / "stop"]
    command += ["atlas", records_file, "--out", tmp_path / "o"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        next(line for line in child.stdout if b'"progress"' in line)
        (tmp_path / "stop").touch() if by == "file" else child.send_signal(signal.SIGTERM)
        assert json.loads(child.stdout.readlines()[-1]) == {"event": "cancelled"}
    assert child.returncode == 130 and not (tmp_path / "o").exists()
