import numpy as np
import pytest

from lmap.geography.network import Network


def lattice(west, south, columns, rows, step):
    lon, lat = np.meshgrid(west + step * np.arange(columns), south + step * np.arange(rows))
    return np.c_[lon.ravel(), lat.ravel()]


def network(*parts):
    return Network(*np.vstack(parts).astype(float).T)


FRANCE = lattice(-1, 43.5, 18, 12, 0.5)
CHILE = lattice(-71, -34, 2, 3, 0.3)


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param([FRANCE, [[9, 42]]], id="one gauge on Corsica"),
        pytest.param([lattice(101, 1.5, 6, 10, 0.5), lattice(110, 1, 3, 3, 0.5)], id="Malaysia"),
        pytest.param([lattice(177.4, -18, 3, 3, 0.4), [[179.4, -17], [-179.2, -17.5]]], id="Fiji"),
        pytest.param([lattice(-15.7, 27.8, 3, 3, 0.03), [[-16.3, 28.3]]], id="the next island"),
        pytest.param([lattice(0, 10, 8, 8, 0.02), lattice(2, 8, 4, 4, 2.5)], id="a dense city"),
        pytest.param([lattice(0, 0, 3, 3, 4), lattice(0.01, 0, 3, 3, 4)], id="twin gauges"),
        pytest.param([[[5, 45]] * 3], id="one place"),
        pytest.param([[[5, 45], [50, 10]]], id="two places"),
    ],
)
def test_separate_parts_can_be_one_network(parts):
    assert network(*parts).far_off() == []


def test_an_overseas_group_is_far_off_but_no_slip():
    found = network(FRANCE, lattice(55.3, -21.3, 3, 3, 0.1)).far_off()
    assert sorted(at for at, _, _ in found) == list(range(len(FRANCE), len(FRANCE) + 9))
    assert {slip for _, _, slip in found} == {""}


@pytest.mark.parametrize(
    ("stray", "slip"),
    [
        ((70.8, -33.5), "the longitude has the wrong sign"),
        ((-70.8, 33.5), "the latitude has the wrong sign"),
        ((70.8, 33.5), "both coordinates have the wrong sign"),
        ((-33.5, -70.8), "longitude and latitude are swapped"),
        ((-109.4, -27.2), ""),
        ((0, 0), ""),
    ],
)
def test_a_stray_is_explained_and_leaves_the_spacing_alone(stray, slip):
    gauges = network(CHILE, [stray])
    ((at, _, found),) = gauges.far_off()
    assert (at, found) == (6, slip)
    assert gauges.spacing_km == pytest.approx(0.3 * 111.2 * np.cos(np.radians(33.4)), rel=0.001)


def test_the_distance_is_along_the_ground():
    ((_, km, _),) = network(CHILE, [(-71, 56.6)]).far_off()
    assert km == pytest.approx(10_008, abs=2)  # a quarter of a meridian


def test_a_third_of_the_gauges_may_have_lost_their_sign():
    gauges = network(lattice(-71, -34, 3, 4, 0.3), CHILE * [-1, 1])
    assert [slip for _, _, slip in gauges.far_off()] == ["the longitude has the wrong sign"] * 6


@pytest.mark.parametrize(
    ("degrees_apart", "correlated_km", "far_km", "reach_km"),
    [(0.2, 10, 44, 67), (3, np.inf, 250, 375), (3, 160, 160, 240), (3, 10, 100, 150)],
)
def test_few_gauges_do_not_speak_for_more_land(degrees_apart, correlated_km, far_km, reach_km):
    lat = 10 + degrees_apart * np.arange(8)
    network = Network(np.zeros(8), lat, correlated_km)
    assert (network.far_km, network.reach_km) == (far_km, reach_km)


def test_a_long_row_of_gauges_is_one_network_without_its_stray():
    lon = np.append(np.arange(80) * 0.5, 120)
    assert Network(lon, np.zeros(81)).main.tolist() == [True] * 80 + [False]
