import numpy as np

from lmap.products.indices.droughts import drought_table


def test_each_run_at_or_below_the_threshold_is_a_row():
    index = np.array(
        [
            [0.3, -1.0, -2.1, -1.4, -0.9, -1.6, np.nan, -1.2],
            [0.0, 0.5, 0.5, -0.99, 1.0, 2.0, 1.0, 0.0],
        ]
    )
    november = 12 * 2018 + 10
    table = drought_table({3: index}, november, -1, "station", np.array(["a", "b"]))
    assert table.values.tolist() == [
        ["a", 3, "2018-12", "2019-02", 3, -2.1, "2019-01", 4.5, "extreme drought", False],
        ["a", 3, "2019-04", "2019-04", 1, -1.6, "2019-04", 1.6, "severe drought", True],
        ["a", 3, "2019-06", "2019-06", 1, -1.2, "2019-06", 1.2, "moderate drought", True],
    ]
    assert drought_table({3: index}, november, -3, "station", np.array(["a", "b"])).empty
