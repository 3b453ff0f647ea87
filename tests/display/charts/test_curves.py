import numpy as np

from moonfix.display.charts.curves import nights


def hours(*values):
    return np.datetime64("2025-03-08T00:00") + np.array(values).astype("timedelta64[h]")


def test_nights_are_drawn_side_by_side_unless_there_are_too_many():
    assert nights(hours(72, 73, 0, 1, 3)) == [tuple(hours(0, 3)), tuple(hours(72, 73))]
    assert nights(hours(0, 24, 48, 72, 96)) == [tuple(hours(0, 96))]
