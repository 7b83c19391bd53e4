import lmap


def aemet(real_data, station, last_year):
    path = real_data / f"gauge-formats/aemet/{station}.CSV.gz"
    return lmap.events(path, period=(1901, last_year)).tables


def test_madrid(real_data):
    tables = aemet(real_data, 3195, 1994)
    trials = tables["thresholds"].set_index("percentile")
    assert trials["threshold"][[10, 6]].round(1).tolist() == [308.1, 289.7]
    assert (len(tables["droughts"]), trials["join_gap"][10]) == (23, 3)
    assert trials["poisson_p_value"][10] < 0.05 < trials["poisson_p_value"][6]
    assert (trials["chosen"].idxmax(), len(tables["droughts_lowered"])) == (6, 19)


def test_daroca(real_data):
    station = aemet(real_data, 9390, 1998)["stations"].iloc[0]
    assert round(station["threshold"], 1) == 309.9
    assert (station["droughts"], station["join_gap"], station["percentile"]) == (24, 3, 10)


def test_oxford(real_data):
    path = real_data / "gauge-formats/oxford_monthly_1827_2020.csv"
    droughts = lmap.events(path, bootstrap=199).tables["droughts"]
    assert {peak[:4] for peak in droughts.nlargest(3, "max_intensity")["peak"]} >= {"1976"}
