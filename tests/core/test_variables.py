import numpy as np
import pytest

from lmap import LmapError
from lmap.core.variables import CELSIUS, TMAX, check_temperatures, parse_temperature_unit


@pytest.mark.parametrize(
    ("unit", "written"),
    [
        *((unit, 20) for unit in ("C", "°C", "degC", "degrees_Celsius", "deg. C", "ºC", "℃")),
        *((unit, 68) for unit in ("F", "degF", "degrees Fahrenheit")),
        *((unit, 293.15) for unit in ("K", "kelvin", "degK")),
        *((unit, 200) for unit in ("0.1C", "0.1 °C", "tenths", "tenths of a °C", "C*10")),
        ("0.1K", 2931.5),
    ],
)
def test_twenty_degrees(unit, written):
    assert parse_temperature_unit(unit).to_celsius(np.array(written)) == pytest.approx(20)


@pytest.mark.parametrize("text", ["", "mm", "0.1mm", "degrees", "degrees_north", "kg m-2"])
def test_other_units_are_not_temperatures(text):
    assert parse_temperature_unit(text) is None


@pytest.mark.parametrize(
    ("written", "likely"),
    [([41.2, 66.0, 88.5, 90.1], "F"), ([280.2, 291.0, 303.4], "K"), ([52, 190, 301, 240], "0.1C")],
)
def test_a_wrong_unit_is_refused_with_the_likely_one(written, likely):
    with pytest.raises(LmapError, match=rf"--temperature-units.*look like {likely}\."):
        check_temperatures(np.array(written, float), CELSIUS, TMAX, "t.csv", "--temperature-units")
