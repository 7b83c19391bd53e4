import numpy as np

import lmap
import synthetic


def test_unrelated_stations_cannot_predict_each_other():
    """Left out, each is missed by about the spread of all; kept in, by less."""
    table = synthetic.network(stations=20, years=30, seed=2)
    result = lmap.spi(table, scales=12, dates="last", resolution=0.5, simulations=100)
    last = result.tables["spi"].query("year == 2000 and month == 12").spi.to_numpy()
    by_the_others_mean = np.std(last) * 20 / 19
    assert abs(result.tables["spi_maps"].left_out_rmse[0] / by_the_others_mean - 1) < 0.01
