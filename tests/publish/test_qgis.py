"""The atlas in real QGIS, after its folder has been moved."""

import json
import os
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_hex
from matplotlib.image import imread

import lmap
import synthetic

GEOGRAPHY = {"towns", "coast", "sea", "land"}
PYTHON = os.environ.get("LMAP_QGIS_PYTHON", "/usr/bin/python3")


@pytest.fixture(scope="module")
def open_in_qgis(tmp_path_factory):
    # rasterio and pyproj may have pointed these at their own copies of GDAL's and PROJ's data.
    ours = ("PYTHON", "GDAL_", "PROJ_")
    environment = {name: v for name, v in os.environ.items() if not name.startswith(ours)}
    environment["QT_QPA_PLATFORM"] = "offscreen"
    environment["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))

    def run(*arguments):
        return subprocess.run([PYTHON, *arguments], env=environment, capture_output=True, text=True)

    if not Path(PYTHON).exists() or run("-c", "import qgis").returncode:
        stop = pytest.fail if os.environ.get("LMAP_REQUIRE_TOOLS") else pytest.skip
        stop(f"{PYTHON} has no QGIS; on Debian, install python3-qgis")

    def probe(folder):
        moved, pictures = folder.rename(folder.with_name("año 2 & más")), folder.parent
        done = run(Path(__file__).with_name("qgis_probe.py"), moved, pictures)
        assert done.stdout, done.stderr
        return json.loads(done.stdout) | {"folder": moved, "pictures": pictures}

    return probe


@pytest.fixture(scope="module")
def seen(open_in_qgis, tmp_path_factory, mean_file):
    out = tmp_path_factory.mktemp("qgis") / "atlas"
    records = synthetic.network()
    records["name"] = records["station"].map({"000": "<b>x</b>", "001": "=1+1"}).fillna("x")
    lmap.atlas(
        records[(records["station"] != "002") | (records["year"] < 1975)],
        mean=mean_file,
        boundary=gpd.GeoSeries([shapely.box(10, 40, 12, 44)], crs=4326),
        out=out,
        layers="mean,ratios,return-period,deficit,precipitation,degree,bands,flags",
        return_periods=(5, 50, 100),
        fractions=(90, 40),
        method="regression",
        regions=3,
        classes="fixed",
        title="Agua [% 1 + 1 %]",
        no_report=True,
    )
    return open_in_qgis(out)


def colours_drawn(seen, name):
    values = synthetic.read_layer(seen["folder"] / f"maps/{name}.tif")
    picture = imread(seen["pictures"] / f"{name}.png")
    assert np.array_equal(picture[..., 3] == 0, np.isnan(values))
    return values, np.apply_along_axis(to_hex, 2, picture)


def test_the_project_finds_every_layer(seen):
    rasters = {path.stem for path in (seen["folder"] / "maps").glob("*.tif")}
    assert seen["read"] and seen["title"] == "Agua [% 1 + 1 %]"
    assert set(seen["project"]) - {"borders", "doubtful"} == rasters | {
        "provinces",
        "not_shown",
        "stations",
        "boundary",
        "locator",
        *GEOGRAPHY,
    }
    assert all(one["valid"] and one["crs"] == seen["crs"] for one in seen["project"].values())
    assert "longlat" in seen["crs"]


def test_it_opens_on_the_boundary_with_the_typical_deficit(seen):
    assert seen["showing"][:3] == ["towns", "stations", "boundary"]
    assert seen["showing"][-2:] == ["deficit_T50", "land"]
    assert seen["legend"][0] == "≤ 10" and seen["legend"][-1] == "> 90"
    assert seen["view"] == pytest.approx([10, 40, 12, 44], abs=0.15)
    assert seen["groups"]["deficit_T5"] == "Deficits"
    assert seen["groups"]["deficit_T5_lower"] == "Uncertainty"
    assert (imread(seen["pictures"] / "project.png")[..., 3] > 0).mean() > 0.8


def test_the_print_layout_exports_with_the_title_and_legend_of_the_ticked_map(seen):
    layout, legend = seen["layout"], seen["project"]["deficit_T50"]["legend"]
    assert layout["exported"] and layout["maps"] == ["locator", "map 1"]
    assert layout["page"] == pytest.approx([210, 297], abs=0.1)
    assert layout["labels"]["title"] == "Agua [% 1 + 1 %]"
    assert layout["labels"]["layer"] == "Deficit of the 50-year drought (% below the mean)"
    page = (255 * imread(seen["pictures"] / "layout.png")[..., :3]).round().astype(int)
    mapped, key = (set(np.unique(part @ [1 << 16, 1 << 8, 1])) for part in np.hsplit(page, [670]))
    colours = {int(colour[1:], 16) for _, colour in legend}
    assert colours <= key and len(colours & mapped) >= 2 and 0xD7E7F1 in mapped
    means = {int(colour[1:], 16) for _, colour in seen["project"]["mean"]["legend"]}
    assert not means & key


@pytest.mark.parametrize(
    ("command", "options"),
    [
        (lmap.spi, {"scales": 3, "dates": "1990-08", "no_diagnostics": True}),
        (
            lmap.events,
            {"bootstrap": 199, "return_periods": 20, "method": "regression", "regions": 1},
        ),
    ],
)
def test_the_other_projects_have_stations_geography_and_a_layout(
    open_in_qgis, tmp_path, command, options
):
    command(synthetic.network(stations=12), out=tmp_path / "out", no_report=True, **options)
    seen = open_in_qgis(tmp_path / "out")
    assert {"stations", *GEOGRAPHY} < set(seen["showing"]) and len(seen["stations"]) == 12
    assert all(layer["valid"] for layer in seen["project"].values())
    assert seen["layout"]["exported"]
    assert seen["layout"]["labels"]["layer"] == seen["project"][seen["showing"][-2]]["name"]


def test_a_raster_opened_alone_looks_as_it_does_in_the_project(seen):
    for name, alone in seen["alone"].items():
        classes = name.startswith(("degree", "flags"))
        assert alone["renderer"] == ("paletted" if classes else "singlebandpseudocolor")
        assert alone["legend"] == seen["project"][name]["legend"]


@pytest.mark.parametrize(
    "name", ["deficit_T100", "precipitation_T5", "l_cv", "return_period_40pct_of_normal"]
)
def test_each_cell_is_drawn_in_the_colour_whose_label_holds_its_value(seen, name):
    values, drawn = colours_drawn(seen, name)
    labels = {colour: label.split() for label, colour in seen["alone"][name]["legend"]}
    known = np.isfinite(values)
    assert len(set(drawn[known])) >= 3
    for value, colour in zip(values[known], drawn[known], strict=True):
        match labels[colour]:
            case ["≤", high]:
                assert value <= float(high)
            case [">", low]:
                assert value > float(low)
            case [cap, "or", "more"]:
                assert value == float(cap)
            case [low, _, high]:
                assert float(low) < value <= float(high) and value != 1000


def test_degrees_are_drawn_in_their_colours(seen):
    values, drawn = colours_drawn(seen, "degree_T100")
    assert set(drawn[values == 3]) == {"#fd8d3c"} and set(drawn[values == 4]) == {"#e31a1c"}


def test_station_names_stay_text(seen):
    stations = seen["stations"]
    assert (stations["000"]["name"], stations["001"]["name"]) == ("<b>x</b>", "=1+1")
    assert stations["000"]["tip"] == "000 &lt;b>x&lt;/b>"


def test_a_station_that_was_left_out_looks_different(seen):
    assert seen["stations"]["002"]["colour"] == "#ffffff"
    assert seen["stations"]["003"]["colour"] == "#111111"


def test_a_projection_with_no_code_is_kept(open_in_qgis, tmp_path):
    crs = "+proj=laea +lat_0=-33 +lon_0=-71 +ellps=WGS84"
    means = synthetic.mean_values()
    mean = synthetic.write_raster(tmp_path / "m.tif", means, west=0, north=0, cell=1000, crs=crs)
    lmap.map_layers(
        mean=mean, l_cv=0.3, l_skew=0.2, out=tmp_path / "out", language="es", no_report=True
    )
    seen = open_in_qgis(tmp_path / "out")
    assert "+proj=laea +lat_0=-33 +lon_0=-71" in seen["crs"]
    assert seen["project"]["deficit_T5"]["name"].startswith(
        "Déficit de la sequía con período de retorno de 5 años"
    )
    assert (imread(seen["pictures"] / "project.png")[..., 3] > 0).mean() > 0.8
