"""From Install from ZIP to the example atlas, in the QGIS program with a new profile.

It installs the real libraries, so only `make test-qgis-latest` runs it. QGIS starts behind a proxy
on loopback that lets nothing through.
"""

import json
import os
import subprocess
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import lmap

ZIPS = os.environ.get("LMAP_ZIPS", "")
pytestmark = pytest.mark.skipif(
    not ZIPS or os.name == "nt", reason="make test-qgis-latest runs this"
)


class Refusal(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        self.server.logins.append(self.headers["Proxy-Authorization"])
        self.send_error(403, "Closed for the test")

    do_GET = do_CONNECT

    def log_message(self, *arguments):
        pass


@pytest.fixture
def proxy():
    server = ThreadingHTTPServer(("127.0.0.1", 0), Refusal)
    server.logins = []
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def screen(monkeypatch):
    """QGIS 3.40 crashes as it starts on Qt's offscreen platform, which has no clipboard."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x800x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        number = server.stdout.readline().strip()
        assert number, "Xvfb did not start"
        monkeypatch.setenv("DISPLAY", f":{number}")
        yield
        server.terminate()


@pytest.fixture
def work(tmp_path, proxy, screen):
    work = tmp_path / "José Pérez"
    settings = work / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(
        "[plugin-manager]\nautomatically-check-for-updates=false\n"
        "[proxy]\nproxyEnabled=true\nproxyType=HttpProxy\nproxyHost=127.0.0.1\n"
        f"proxyPort={proxy.server_port}\nproxyUser=ana\nproxyPassword=hush\n"
    )
    return work


def run(work, *words, **variables):
    ours = ("PYTHON", "GDAL_", "PROJ_")
    environment = {name: v for name, v in os.environ.items() if not name.startswith(ours)}
    environment |= {"QT_QPA_PLATFORM": "xcb", "PIP_RETRIES": "1", "PATH": os.defpath}
    environment |= {"QGIS_CUSTOM_CONFIG_PATH": str(work), **variables}
    done = subprocess.run(words, env=environment, cwd=work, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr


def newcomer(work, zip_file, attempts, language):
    asked = json.dumps({"zip": str(zip_file), "work": str(work), "attempts": attempts})
    script = Path(__file__).with_name("qgis_newcomer.py")
    options = ["--nologo", "--noversioncheck", "--lang", language, "--profiles-path", work]
    run(work, "qgis", *options, "--code", script, LMAP_NEWCOMER=asked)
    seen = json.loads((work / "seen.json").read_bytes())
    assert not seen["imported_lmap"] and not seen["panel"]["overflow"]
    for name in ("index.html", "atlas.pdf", "maps/deficit_T50.tif"):
        assert (work / "demo" / name).stat().st_size
    return seen


def test_a_refusal_a_failure_and_a_cancel_and_then_the_atlas(work, proxy):
    zip_file = Path(ZIPS, f"lmap-qgis-{lmap.__version__}.zip")
    with zipfile.ZipFile(zip_file) as archive:
        clone = str(Path(lmap.__file__).parents[1]).encode()
        assert not [name for name in archive.namelist() if clone in archive.read(name)]
    seen = newcomer(work, zip_file, ["decline", "proxy", "cancel", "agree"], "en_US")
    declined, failed, cancelled, done = seen["attempts"]
    assert [len(attempt["questions"]) for attempt in seen["attempts"]] == [1, 1, 1, 1]
    assert [attempt["engines"] for attempt in seen["attempts"]] == [0, 0, 0, 1]
    assert "not installed yet" in declined["log"] and "Cancelled" in cancelled["log"]
    assert "Check the internet connection" in failed["log"] and "hush" not in failed["log"]
    assert "Basic YW5hOmh1c2g=" in proxy.logins  # ana:hush
    assert "Downloading scipy" in done["log"] and done["layers"] > 5
    assert "Nearest town: Austin" in seen["panel"]["text"]


def test_the_offline_zip_in_spanish_and_an_upgrade_without_a_window(work, records_file):
    (zip_file,) = Path(ZIPS).glob("lmap-qgis-*-linux-*.zip")
    seen = newcomer(work, zip_file, ["proxy"], "es")
    (question,) = seen["attempts"][0]["questions"]
    assert "No necesita internet" in question and seen["panel"]["title"] == "Sequías en un lugar"
    assert "Localidad más cercana: Austin" in seen["panel"]["text"]
    assert json.loads((work / "demo/run.json").read_bytes())["settings"]["language"] == "es"

    (bundle,) = work.glob("profiles/default/python/plugins/lmap_qgis/*/bundle.json")
    bundle.write_text(json.dumps(json.loads(bundle.read_bytes()) | {"build": "later"}))
    run(work, "qgis_process", "run", "lmap:records", "--", f"RECORDS={records_file}", "OUT=a.csv")
    home = work / "profiles/default/lmap"
    assert json.loads((home / "installed.json").read_bytes())["build"] == "later"
    assert len(list(home.glob("engine-*"))) == 1 and (work / "a.csv").stat().st_size
