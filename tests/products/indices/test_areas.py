import numpy as np
import pytest
import world

import lmap

OPTIONS = {"scales": 12, "no_diagnostics": True, "zones": world.zones(), "workers": 1}
LIMITS = {"moderate": -1, "severe": -1.5, "extreme": -2}
YEARS = range(1995, 2007)
DATES = [f"{year}-12" for year in YEARS]


@pytest.fixture(scope="module")
def of_the_cube():
    return lmap.spi(world.cube(cell=0.25), dates=DATES, **OPTIONS)


def test_a_cubes_areas_are_those_of_its_cells_in_each_zone(of_the_cube):
    areas = of_the_cube.tables["spi_areas"].set_index(["zone", "year"])
    index = of_the_cube.spi["spi_12m"].sel(time=DATES)
    long_zone = index.sel(lat=slice(39, 37.5))
    for zone, cells in (("all", index), ("Long", long_zone)):
        weights = np.cos(np.radians(cells["lat"]))
        mean = cells.weighted(weights).mean(["lat", "lon"])
        assert areas.loc[zone, "spi"].tolist() == pytest.approx(mean.values, abs=1e-3)
        for name, limit in LIMITS.items():
            percent = 100 * (cells <= limit).weighted(weights).mean(["lat", "lon"])
            found = areas.loc[zone, f"percent_area_{name}"]
            assert found.tolist() == pytest.approx(percent.values, abs=0.05)
    in_categories = areas.filter(regex="(drought|wet)_km2").sum(axis=1)
    assert in_categories.tolist() == pytest.approx(areas["mapped_km2"].tolist())


def test_the_areas_kriged_from_gauges_come_near_the_truth(of_the_cube, world_files):
    kriged = lmap.spi(world.records(), dates=DATES, mean=world_files.true_mean, **OPTIONS)
    found = kriged.tables["spi_areas"].query("zone == 'all'")
    truth = of_the_cube.tables["spi_areas"].query("zone == 'all'")
    assert truth["percent_area_moderate"].max() > 80
    for name in LIMITS:
        errors = found[f"percent_area_{name}"] - truth[f"percent_area_{name}"]
        assert errors.abs().mean() < 4
