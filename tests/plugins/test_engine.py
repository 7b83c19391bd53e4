"""The installer, with real pip and a real Python. Its index and proxy are a server on loopback,
and its wheels are tiny ones. test_first_use.py installs the real ones.
"""

import base64
import io
import json
import os
import shutil
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pip
import pytest

from lmap.plugins import launch, pins, pythons
from lmap.plugins.engine import Engine, Installer, not_roaming
from lmap.plugins.runner import Cancelled, Failure, environment_for, run_to_end

OWN_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
MAIN = "import sys, gauge, rain; print(gauge.VERSION, rain.MM, sys.argv[1:], *sys.path, sep='|')"


def wheel(name, version, files):
    content = io.BytesIO()
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")
        archive.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        )
        for path, text in files.items():
            archive.writestr(path, text)
    return {f"{name}-{version}-py3-none-any.whl": content.getvalue()}


def gauge_wheel(version):
    files = {"gauge.py": f"VERSION = {version}", f"gauge-{version}.data/purelib/rain.py": "MM = 5"}
    return wheel("gauge", version, files | {f"gauge-{version}.data/scripts/gauge.exe": ""})


class Index(BaseHTTPRequestHandler):
    """It answers for itself also when it is asked as a proxy."""

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Proxy-Authorization"]))
        name = urlsplit(self.path).path.rpartition("/")[2]
        files = self.server.files
        if name in files and self.server.stalls:
            self.server.is_stalled.set()
            self.server.is_over.wait(60)
            return
        links = "".join(f'<a href="/{file}">{file}</a>' for file in files)
        body = files.get(name, links.encode())
        self.send_response(200 if files else 404)
        self.send_header("Content-Type", "text/html")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def index(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Index)
    server.files = gauge_wheel(1) | gauge_wheel(2)
    server.asked = []
    server.stalls = False
    server.is_stalled = threading.Event()
    server.is_over = threading.Event()
    for name in list(os.environ):
        if name.upper().startswith("PIP_") or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_CACHE_DIR", "yes")
    monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_port}/simple/")
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    yield server
    server.is_over.set()
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("complemento ñ")
    shutil.copy(launch.__file__, folder)
    # As a folder it keeps its compiled modules, and starts sooner than a real wheel.
    shutil.copytree(Path(pip.__file__).parent, folder / "pip.whl" / "pip")
    return folder


@pytest.fixture
def plugin(bundle, tmp_path):
    """The engine of a plugin whose lmap needs the library gauge in a version."""

    def made(version=1, *, offline=True, **changes):
        wheels = wheel("atlas", 1, {"atlas.py": MAIN})
        about = {"build": str(version), "pythons": [OWN_PYTHON], "platform": ""}
        if offline:
            wheels |= gauge_wheel(version)
            about["platform"] = next(pythons.find_pythons([OWN_PYTHON], bool)).platform
        shutil.rmtree(bundle / "wheels", ignore_errors=True)
        (bundle / "wheels").mkdir()
        for name, content in wheels.items():
            (bundle / "wheels" / name).write_bytes(content)
        (bundle / "requirements.txt").write_text(f"gauge=={version}\nno==1; os_name == 'none'\n")
        (bundle / "bundle.json").write_text(json.dumps(about | {"imports": ["gauge"]} | changes))
        return Engine(bundle, tmp_path / "José Łęcki" / "lmap")

    return made


def install(engine, cancelled=bool, proxy=None, **how):
    heard = []
    Installer(engine, heard.append, cancelled, proxy).install(**how)
    return heard


def says(engine):
    found = engine.installed()
    command = [found["python"], "-S", found["launcher"], found["path"], "atlas", "año"]
    return run_to_end(command, environment_for(Path(found["python"])), bool).output.split("|")


def folders(engine):
    return [path for path in engine.home.iterdir() if path.is_dir()]


def test_the_pinned_version_comes_through_the_proxy_and_runs_by_itself(plugin, index):
    engine = plugin(offline=False)
    with pytest.raises(Failure, match="not installed yet"):
        engine.installed()
    heard = install(engine, proxy={"http_proxy": f"http://ana:a%40b@127.0.0.1:{index.server_port}"})
    version, rain, arguments, *path = says(engine)
    assert (version, rain, arguments) == ("1", "5", "['año']")
    assert not [folder for folder in path if "-packages" in folder]
    login = "Basic " + base64.b64encode(b"ana:a@b").decode()
    assert {(address[:5], given) for address, given in index.asked} == {("http:", login)}
    progress = [event for event in heard if event["event"] == "progress"]
    percents = [event["percent"] for event in progress]
    assert percents == sorted(percents) and percents[-1] == 100
    assert any(event["stage"].startswith("Downloading gauge") for event in progress)
    (folder,) = folders(engine)
    assert not list(folder.rglob("*.exe"))


def test_a_cancelled_and_a_failed_download_leave_the_earlier_engine(plugin, index):
    install(earlier := plugin(1))
    assert not index.asked
    before = folders(earlier)
    engine = plugin(2, offline=False)
    index.stalls = True
    with pytest.raises(Cancelled):
        install(engine, index.is_stalled.is_set)
    assert folders(engine) == before
    index.files = {}
    with pytest.raises(Failure, match=r"(?s)Check the internet.*offline zip.*gauge==2"):
        install(engine)
    assert folders(engine) == before and says(earlier)[0] == "1"


def test_an_upgrade_replaces_the_engine_and_what_a_crash_left(plugin):
    install(plugin(1))
    engine = plugin(2)
    (engine.home / "engine-crashed").mkdir()
    assert engine.record() and engine.installation() is None
    install(engine)
    assert says(engine)[0] == "2" and len(folders(engine)) == 1


def test_a_cancel_while_unpacking_leaves_nothing(plugin):
    engine = plugin()
    with pytest.raises(Cancelled):
        install(engine, lambda: any(engine.home.glob("*/atlas.py")))
    assert not folders(engine) and engine.record() is None


def test_a_python_that_moved_keeps_the_files_and_a_repair_does_not(plugin):
    install(engine := plugin())
    (folder,) = folders(engine)
    moved = engine.record() | {"python": str(engine.home / "QGIS 3.40.1" / "python.exe")}
    (engine.home / "installed.json").write_text(json.dumps(moved))
    assert engine.installation() is None
    install(engine)
    assert folders(engine) == [folder] and says(engine)[0] == "1"
    (folder / "gauge.py").unlink()
    install(engine, again=True)
    assert says(engine)[0] == "1"


def test_two_at_once_install_it_once(plugin):
    engine = plugin()
    with ThreadPoolExecutor(2) as pool:
        heard = [event for events in pool.map(install, [engine] * 2) for event in events]
    assert [event["event"] for event in heard].count("note") == 1 and says(engine)[0] == "1"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pythons": ["3.98", "3.99"], "platform": ""}, "from 3.98 to 3.99.*install Python from"),
        ({"platform": "plan9 mips"}, f"on plan9 mips.*The GIS has Python {OWN_PYTHON}"),
        ({"imports": ["absent"]}, "cannot load the libraries.*No module named 'absent'"),
    ],
)
def test_an_unsuitable_machine_is_told_what_to_do(plugin, monkeypatch, changes, message):
    monkeypatch.setattr(pythons, "_on_the_path", lambda versions: [])
    engine = plugin(**changes)
    with pytest.raises(Failure, match=message):
        install(engine)
    assert not folders(engine) and engine.record() is None


def test_a_damaged_wheel_and_a_folder_that_cannot_be_made(plugin):
    engine = plugin()
    damaged = next((engine.bundle / "wheels").glob("gauge*"))
    damaged.write_bytes(damaged.read_bytes()[:200])
    with pytest.raises(Failure, match=r"gauge-1.*whl is damaged"):
        install(engine)
    assert not folders(engine)
    with pytest.raises(Failure, match="Check that you may write there"):
        install(Engine(engine.bundle, engine.home / "lock" / "below a file"))


def test_another_python_is_found_when_that_of_the_gis_does_not_serve(plugin, monkeypatch, tmp_path):
    own = next(pythons.find_pythons([OWN_PYTHON], bool))
    (broken := tmp_path / "python.exe").write_text("no program")
    monkeypatch.setattr(pythons, "_of_the_gis", lambda: [broken])
    monkeypatch.setattr(pythons, "_registered", list)
    monkeypatch.setenv("PATH", str(own.path.parent))
    install(engine := plugin())
    assert engine.installed()["python"] == str(own.path)


def test_the_engine_stays_out_of_roaming_data(monkeypatch, tmp_path):
    monkeypatch.setenv("APPDATA", str(tmp_path / "Roaming"))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    assert not_roaming(tmp_path / "Roaming/QGIS/default") == tmp_path / "Local/QGIS/default"
    assert not_roaming(tmp_path / "stick/default") == tmp_path / "stick/default"


@pytest.mark.parametrize("system", pins.SYSTEMS)
def test_the_pins_meet_what_pyproject_asks_on_every_target(system):
    for python in pins.PYTHONS:
        target = pins.Target(system, python)
        lines = pins.pinned(target)
        versions = dict(line.split("==") for line in lines)
        assert len(versions) == len(lines)
        assert ("pykrige" in versions) == (python != "3.15")
        for needed in filter(target.needs, pins.dependencies()):
            assert versions.get(needed.name.lower(), "0") in needed.specifier, "run `make pins`"
