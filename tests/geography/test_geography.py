import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

from lmap.errors import LmapError
from lmap.geography.boundary import area_for
from lmap.geography.countries import Country, countries_named, country_like
from lmap.geography.naming import home_country, place_name
from lmap.geography.outlines import borders, coast, lakes, land, province_borders
from lmap.geography.towns import nearest_town, towns
from lmap.rasters.vectors import read_borders

FIJI = (176, -20, -178, -15)


def km2(polygons):
    return sum(abs(Geod(ellps="WGS84").geometry_area_perimeter(p)[0]) for p in polygons) / 1e6


@pytest.mark.parametrize(
    ("lon", "lat", "is_land"),
    [(-70.65, -33.45, True), (-73, -33, False), (51, 42, False), (0, -89, True), (9, 42.2, True)],
)
def test_land_is_told_from_sea(lon, lat, is_land):
    assert land((lon - 1, lat - 1, lon + 1, lat + 1)).contains(shapely.Point(lon, lat)) == is_land


def test_the_open_sea_has_nothing():
    box = (-130, -50, -120, -40)
    assert land(box).is_empty and coast(box).is_empty and borders(box).is_empty
    assert towns(box) == []


def test_an_island_on_the_antimeridian_is_whole_however_the_box_is_numbered():
    islands = land(FIJI)
    (taveuni,) = [part for part in islands.geoms if part.contains(shapely.Point(180, -16.87))]
    assert km2([taveuni]) == pytest.approx(434, rel=0.25)
    assert not coast(FIJI).intersects(shapely.Point(180, -16.87).buffer(0.01))
    assert land((-184, -20, -178, -15)).area == pytest.approx(islands.area)
    assert {town.name: town.lon for town in towns(FIJI)}["Tubou"] == pytest.approx(181.2, abs=0.1)


def test_the_edge_of_the_box_is_no_coast():
    inland = (-70, -34, -68, -32)
    assert land(inland).area == pytest.approx(4)
    assert coast(inland).is_empty


def test_a_border_follows_its_parallel():
    assert borders((-110, 48, -105, 50)).bounds == pytest.approx((-110, 49, -105, 49), abs=0.02)


def test_borders_can_be_left_out_or_replaced(tmp_path):
    assert borders((-110, 48, -105, 50), lines=read_borders("None")).is_empty
    line = gpd.GeoSeries([shapely.LineString([(179, -17), (181, -17)])], crs=4326)
    line.to_file(tmp_path / "ours.geojson")
    line.to_crs(3460).to_file(tmp_path / "ours.gpkg")
    for name in ("ours.geojson", "ours.gpkg"):
        drawn = borders(FIJI, lines=read_borders(tmp_path / name))
        assert drawn.length == pytest.approx(2, abs=0.01)
    square = gpd.GeoSeries([shapely.box(177, -18, 178, -17)], crs=4326)
    assert borders(FIJI, lines=read_borders(square)).length == pytest.approx(4)
    with pytest.raises(LmapError, match="holds no lines or polygons"):
        read_borders(square.representative_point())


def test_a_provincial_capital_comes_before_a_larger_suburb():
    names = [town.name for town in towns((-76, -56, -69.5, -17))]
    assert names[0] == "Santiago"
    assert names.index("Punta Arenas") < names.index("Puente Alto")


def test_the_nearest_town_is_no_district_and_may_lie_over_the_antimeridian():
    assert nearest_town(2.30, 48.84)[0].name == "Paris"
    town, km = nearest_town(-179.9, -16.8)
    assert (town.name, town.country) == ("Savusavu", "FJ")
    assert km == pytest.approx(
        Geod(ellps="WGS84").inv(-179.9, -16.8, 179.336, -16.78)[2] / 1e3, 0.01
    )
    assert nearest_town(-120, -40)[0].name in ("Hanga Roa", "Adamstown")


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        *(("chile", "CL"), ("CHL", "CL"), ("cl", "CL"), ("Brasil", "BR"), ("Deutschland", "DE")),
        *(("中国", "CN"), ("cote d'ivoire", "CI"), ("Ivory Coast", "CI"), ("NA", "NA")),
        *(("Congo", "CD CG"), ("Atlantis", ""), ("", "")),
    ],
)
def test_countries_are_found_by_name_or_code(name, codes):
    assert [country.code for country in countries_named(name)] == codes.split()


def test_a_misspelt_country_is_guessed():
    assert country_like("Argentinia") == Country("AR")
    assert country_like("catchment") is None


@pytest.mark.parametrize(
    ("code", "area"),
    [("CL", 756_100), ("ZA", 1_221_000), ("RE", 2_511), ("RU", 17_098_000), ("SJ", 61_400)],
)
def test_countries_have_their_published_areas(code, area):
    assert km2(Country(code).polygons()) == pytest.approx(area, rel=0.05)


@pytest.mark.parametrize(
    ("code", "lon", "lat"), [("UA", 34.1, 44.95), ("EH", -13.2, 27.15), ("SO", 44.06, 9.56)]
)
def test_a_code_covers_what_iso_3166_lists_under_it(code, lon, lat):
    assert shapely.contains_xy(Country(code).polygons(), lon, lat).any()


def test_an_atoll_that_the_coastline_lacks_is_known_by_its_town():
    places = [(town.lon, town.lat) for town in towns((72, -1, 74, 7.5)) if town.country == "MV"]
    maldives = shapely.MultiPolygon(list(Country("MV").polygons()))
    assert len(places) > 20 and shapely.distance(maldives, shapely.points(places)).max() < 0.021


def test_the_mainland_has_near_islands_and_no_far_territories():
    france = shapely.total_bounds(Country("FR").mainland())
    assert france == pytest.approx([-5.1, 41.4, 9.6, 51.1], abs=0.1)
    assert shapely.total_bounds(Country("MY").mainland())[::2] == pytest.approx(
        [99.6, 119.3], abs=0.2
    )


@pytest.mark.parametrize(
    ("places", "name"),
    [
        ([(-38.5, -3.8), (-40.3, -3.7), (-39.3, -7.2), (-40.6, -5.2)], "Ceará, Brasil"),
        ([(-109.4, -27.15), (-109.3, -27.1)], "Hanga Roa, Chile"),
        ([(-71.3, -29.95), (-71.2, -31.6), (-70.6, -33.4)], "Coquimbo\N{EN DASH}Santiago, Chile"),
        ([(-3.7, 40.4), (2.1, 41.4), (-6, 37.4), (-9.1, 38.7), (-8.6, 41.1)], "España y Portugal"),
        ([(3.4, 6.5), (36.8, -1.3), (28, -26.2), (31.2, 30), (-17.4, 14.7)], "África"),
        ([(177.4, -17.6), (179.4, -16.4), (-178.8, -18.2), (178.2, -19)], "Fiyi"),
        (
            [(-70.3, -18.5), (-70, -32.85), (-70.7, -33), (-71, -53), (70.5, -33), (-69, -22)],
            "Chile",
        ),
        ([(-59.6, 13.1), (-59.55, 13.2)], "Barbados"),
        ([(178.4, -18.1), (177.9, -17.7), (179.4, -16.4)], "Fiyi"),
        ([(np.nan, np.nan)], ""),
    ],
)
def test_places_are_named(places, name):
    assert place_name(*np.array(places).T, "es") == name


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("ceara", 148_900),
        ("Texas", 695_700),
        ("Córdoba, Argentina", 165_300),
        ("Andalucía", 87_600),
    ],
)
def test_provinces_have_their_published_areas(name, area):
    assert km2(area_for(name).polygons()) == pytest.approx(area, rel=0.03)


def test_gauges_settle_which_place_a_name_means():
    atlanta = np.array([-84.4]), np.array([33.7])
    assert area_for("Georgia") == Country("GE")
    assert area_for("Georgia", atlanta).full_name == "Georgia, US"
    assert area_for("Cordoba", (np.array([-4.8]), np.array([37.9]))).full_name == "Córdoba, ES"
    with pytest.raises(LmapError, match=r'several provinces.*"Córdoba, AR", "Córdoba, CO"'):
        area_for("Cordoba")
    with pytest.raises(LmapError, match='Did you mean "Pernambuco, BR"'):
        area_for("Pernambucco")


def test_the_line_between_two_states_and_a_large_lake():
    wyoming_colorado = province_borders((-108, 40.5, -105, 41.5))
    assert wyoming_colorado.bounds == pytest.approx((-108, 41, -105, 41), abs=0.02)
    assert km2(lakes((31.5, -2.8, 35, 0.6)).geoms) == pytest.approx(68_800, rel=0.1)  # Victoria


def test_towns_go_by_their_own_names_in_the_readers_language():
    assert towns((-91, 34.5, -89, 36))[0].name == "Memphis"
    assert towns((-74, -34, -34, 5))[0].is_capital
    tehran = nearest_town(51.42, 35.69)[0]
    assert [tehran.name_in(code) for code in ("en", "es", "fr")] == ["Tehran", "Teherán", "Téhéran"]
    assert "Esfahan" in nearest_town(51.67, 32.65)[0].spellings


def test_a_network_has_a_home_country_only_if_it_lies_in_one():
    spain = np.array([(-3.7, 40.4), (2.17, 41.38), (-6, 37.4), (-15.43, 28.1)])
    assert home_country(*spain.T) == Country("ES")
    assert home_country(*np.r_[spain, [(-9.1, 38.7)]].T) is None
