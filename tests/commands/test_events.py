import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import lmap
import synthetic
from lmap.errors import LmapError
from lmap.products.events.sheets import beta_band
from lmap.publish.drawing.style import figure_names

QUICK = {"bootstrap": 199, "simulations": 100}


def record(station, years=50, seed=0, **columns):
    step = np.arange(12 * years)
    rain = np.random.default_rng(seed).gamma(1.2, 30, step.size).round(1)
    dates = {"year": 1950 + step // 12, "month": 1 + step % 12}
    return pd.DataFrame({"station": station, **dates, "precipitation": rain, **columns})


def test_one_station_without_coordinates(cli, tmp_path):
    record("007").to_csv(tmp_path / "in.csv", index=False)
    out = tmp_path / "out"
    result = cli("events", tmp_path / "in.csv", "--out", out, "--bootstrap", 199)
    assert result.exit_code == 0, result.output
    header = (out / "tables/droughts.csv").read_text().splitlines()[0]
    assert header.startswith("station,start,end,duration,deficit,max_intensity,")
    totals = record("007").groupby("year")["precipitation"].sum()
    runs = pd.read_csv(out / "tables/dry_runs.csv")
    assert runs["deficit"].sum() == pytest.approx((totals.mean() - totals).clip(lower=0).sum())
    assert np.asarray(Image.open(out / "figures/stations/007.png")).std() > 10
    assert not (out / "maps").exists()


def test_poor_stations_get_a_note_and_the_others_go_on():
    poor = [record("short", 8), record("few", 15, 1), record("dry").assign(precipitation=0.0)]
    together = lmap.events(pd.concat([*poor, record("good")]), min_droughts=8, workers=2, **QUICK)
    stations = together.stations.set_index("station")
    assert stations["fitted"].to_dict() == {
        "dry": False,
        "few": False,
        "good": True,
        "short": False,
    }
    assert "15 needed" in stations["note"]["short"]
    assert "too few droughts" in stations["note"]["few"]
    assert "threshold is 0 mm" in stations["note"]["dry"]
    alone = lmap.events(record("good"), min_droughts=8, workers=1, **QUICK)
    for name in ("droughts", "estimates", "fits", "checks"):
        own = together.tables[name].query("station == 'good'").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone.tables[name], check_exact=True)


def test_names_stay_text_and_inside_the_folder(tmp_path):
    names = ["<b>x</b>", r"$\nothing{$", "../x", "=1+1"]
    records = pd.concat([record(name, name=name) for name in names])
    result = lmap.events(records, out=tmp_path / "out", language="es", **QUICK)
    figures = [tmp_path / "out" / name for name in result.stations["figure"]]
    assert sorted(figures) == sorted(tmp_path.rglob("*.png"))
    assert {path.parent for path in figures} == {tmp_path / "out/figures/stations"}
    assert "\n'=1+1," in (tmp_path / "out/tables/droughts.csv").read_text()
    # The records are the same, so below the heading nothing may linger from an earlier sheet.
    first, *others = (np.asarray(Image.open(path))[45:] for path in figures)
    assert all(np.array_equal(first, other) for other in others)


def test_file_names_suit_every_file_system():
    names = figure_names(["a", "A", "a/b", "a:b", "CON", "", "é", "x" * 300])
    assert len({name.lower() for name in names}) == 8
    assert all(len(name) < 80 and not set(name) & set("/\\:") for name in names)
    assert names[4].split(".")[0] != "CON"


def test_the_band_of_a_single_value_is_the_central_interval():
    assert np.ravel(beta_band(1, 90)) == pytest.approx([0.5, 0.05, 0.95])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 40}, "must not be below"),
        ({"scale": 0}, "--durations cannot be 0"),
        ({"deficit_distribution": "normal"}, "--deficit-distribution cannot be normal"),
        ({"min_years": 60}, "50 complete years"),
    ],
)
def test_bad_options_leave_no_output(options, message, tmp_path):
    with pytest.raises(LmapError, match=message):
        lmap.events(record("a"), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_network_gets_regions_and_styled_maps(mean_file, tmp_path):
    result = lmap.events(
        synthetic.network(14, 40),
        regions=2,
        mean=mean_file,
        out=tmp_path,
        return_periods=[100, 2, 20],
        **QUICK,
    )
    names = ["recurrence_time", "mean_duration", "flags"]
    names += [f"drought_{mark}_T{t}" for mark in ("duration", "deficit") for t in (20, 100)]
    assert sorted(path.stem for path in tmp_path.glob("maps/*.tif")) == sorted(names)
    assert {path.stem for path in tmp_path.glob("maps/*.qml")} == set(names)
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == {*names, "stations_in_drought"}
    warnings = json.loads((tmp_path / "run.json").read_text())["warnings"]
    assert any("Not mapped" in text and "drought_deficit_T2." in text for text in warnings)
    assert set(result.tables["dry_run_summary"]["scope"]) == {"region", "station"}
    assert result.tables["validation"].groupby("quantity")["chosen"].sum().eq(1).all()
    maps = result.maps.load()
    assert maps["drought_deficit_T20"].attrs["units"] == "mm"
    assert (maps["drought_deficit_T100"] > maps["drought_deficit_T20"]).all()
    at = result.tables["mapped_values"].dropna(subset="drought_deficit_T20")
    for name in ("recurrence_time", "mean_duration", "drought_deficit_T20"):
        cells = maps[name].sel(x=at["lon"].to_xarray(), y=at["lat"].to_xarray(), method="nearest")
        assert cells.mean() == pytest.approx(at[name].mean(), rel=0.12)
