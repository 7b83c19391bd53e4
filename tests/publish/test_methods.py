"""The methods paragraph tells what each run did."""

import pytest
from synthetic_cube import rain_cube

import lmap
import synthetic

QUICK = {"no_report": True, "layers": "mean", "simulations": 100}


def written(function, out, *sources, **options):
    result = function(*sources, out=out, **options)
    text, _, *works = (out / "methods.txt").read_text(encoding="utf-8").split("\n\n")
    return text, [work.split()[0].rstrip(",") for work in works], result


def test_the_default_atlas(tmp_path):
    records = synthetic.network()
    text, works, result = written(lmap.atlas, tmp_path, records, resolution=0.5, **QUICK)
    used = result.stations.query("used")
    assert f"{used['years'].sum()} totals from {len(used)} stations" in text
    assert f"distribution was {result.model.distribution.upper()}, chosen by how well" in text
    assert "No values were changed" in text and "from the stations, with height" in text
    assert "doubt about the distribution" in text and "Rare droughts were deepened" in text
    row = result.tables["reliability"].set_index("return_period").loc[100]
    assert f"the 100-year drought came {row['frequency_ratio']:.1f} times" in text
    assert works == ["Hosking", "Stedinger"] and f"lmap {lmap.__version__}" in text


def test_a_named_method_and_its_model_mapped_again(tmp_path, mean_file):
    options = {"method": "regression", "distribution": "gaucho", "regions": 2, "confidence": 80}
    options |= {"mean": mean_file, "durations": 6, "start_months": 4, **QUICK}
    text, works, result = written(lmap.atlas, tmp_path / "a", synthetic.network(), **options)
    for said in ("6 months from April", "equal size", "was Gaucho.", "as given", "The 80% conf"):
        assert said in text
    assert not any(said in text for said in ("chosen", "deepened", "about the distribution"))
    assert works == ["Hosking", "Núñez"]
    again = {"model": result.model, "mean": mean_file, "no_report": True, "language": "es"}
    text, works, _ = written(lmap.map_layers, tmp_path / "b", **again)
    assert "un modelo ajustado antes" in text and "no usados en el ajuste" not in text
    assert works == ["Hosking", "Núñez"]


def test_a_changed_climate(tmp_path, mean_file):
    given = {"l_cv": 0.2, "l_skew": 0.1, "distribution": "gev", "mean": mean_file}
    text, _, _ = written(lmap.map_layers, tmp_path, change=-20, no_report=True, **given)
    assert "given L-moment ratios" in text and "changed climate (mean 20% lower)" in text


def test_mended_records_and_the_z_test(tmp_path):
    records = synthetic.network(stations=12)
    shared = records.groupby(["year", "month"])["precipitation"].transform("first")
    records = records.assign(precipitation=shared + records["precipitation"] / 4).drop(100)
    options = {
        "infill": True,
        "infill_distance": 300,
        "infill_elevation": 5000,
        "method": "kriging",
    }
    text, works, result = written(lmap.atlas, tmp_path, records, resolution=0.5, **options, **QUICK)
    assert set(result.tables["changes"]["reason"]) == {"infilled"}
    assert "gaps were filled" in text and "SNHT" not in text and "Z test" in text
    assert works == ["Ceballos-Tavares", "Hosking"]


@pytest.mark.parametrize("asked", ["gev", "z-test"])
def test_a_cube(tmp_path, asked):
    options = {"neighbourhood": 3, "distribution": asked, **QUICK}
    text, works, _ = written(lmap.atlas, tmp_path, rain_cube(), **options)
    assert "3 by 3 cells" in text and "each cell's own" in text and works == ["Hosking"]
    assert ("Z test" in text) == (asked == "z-test")
    assert "bands" not in text and "stations" not in text
