"""Every example in the manual runs as it is printed: `make examples`."""

import os
import shutil
import subprocess

import matplotlib.pyplot as plt
import pytest
from manual.pages import PAGES, ROOT, downloads, examples, pictures
from manual.samples import write_samples
from PIL import Image

import lmap

MODE = os.environ.get("LMAP_EXAMPLES")
pytestmark = pytest.mark.skipif(not MODE, reason="make examples runs these")
_DEMO = (["demo"], ["demo", "--out", "demo-atlas"])
_WIDEST = 1300


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    write_samples(folder)
    shutil.copytree(ROOT / "data", folder / "data")
    return folder


@pytest.fixture(scope="session")
def demo_atlas(tmp_path_factory):
    """Built once, for all the pages that build or read it."""
    return lmap.demo(out=tmp_path_factory.mktemp("demo") / "demo-atlas").folder


def first_page(pdf):
    """As a PNG beside it. This needs poppler's pdftoppm."""
    subprocess.run(["pdftoppm", "-png", "-singlefile", "-r", "110", pdf, pdf], check=True)
    return f"{pdf}.png"


def keep(output, shown):
    if output.endswith(".pdf"):
        output = first_page(output)
    picture = Image.open(output).convert("RGB")
    picture.thumbnail((_WIDEST, _WIDEST), Image.Resampling.LANCZOS)
    # A coarser palette merges neighbouring classes of a legend.
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(shown, optimize=True)


@pytest.mark.parametrize("page", [p for p in PAGES if any(one.runs for one in examples(p))])
def test_page(page, samples, tmp_path, monkeypatch, request, cli):
    for name in downloads(page):
        shutil.copy(request.getfixturevalue("real_data") / name, tmp_path)
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    found, names = [one for one in examples(page) if one.runs], {"lmap": lmap}
    if any("demo-atlas" in one.text or one.text.startswith("lmap demo") for one in found):
        shutil.copytree(request.getfixturevalue("demo_atlas"), "demo-atlas")
    for example in found:
        where = f"{page}:{example.line}"
        if example.kind == "python":
            exec(compile(example.text, where, "exec"), names)
        elif example.kind == "toml":
            (tmp_path / "atlas.toml").write_text(example.text, encoding="utf-8")
        elif example.words not in _DEMO:
            run = cli(*example.words)
            print(f"$ {example.text}\n{run.output}")
            assert run.exit_code == 0, f"{where}: {run.output}"
    plt.close("all")
    for output, shown in pictures(page):
        assert (tmp_path / output).is_file(), f"{page} no longer makes {output}"
        if MODE == "pictures":
            keep(output, shown)
