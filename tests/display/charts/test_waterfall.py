import numpy as np
import pytest

from moonfix.display.charts.waterfall import COLUMNS, ROWS, levels_db
from moonfix.receiver import SpectrumLine


def line(begin_s, low_hz=0.0, bright=None):
    power = np.ones(1000, np.float32)
    if bright is not None:
        power[bright] = 100.0
    return SpectrumLine(begin_s, begin_s + 1, low_hz, low_hz + 1000, power)


@pytest.mark.parametrize("span_hz", [(0.0, 1000.0), (680.0, 720.0)])
def test_an_echo_in_one_column_of_one_line_is_shown_at_its_frequency_and_time(span_hz):
    grid = levels_db([line(k, bright=701 if k == 500 else None) for k in range(750)], span_hz)
    rows, columns = np.nonzero(grid > 19.9)
    assert rows.mean() / ROWS * 750 == pytest.approx(500, abs=2)
    assert np.interp(columns.mean() + 0.5, [0, COLUMNS], span_hz) == pytest.approx(701.5, abs=2)


def test_a_pause_and_what_a_retune_left_out_are_blank():
    heard = np.isfinite(levels_db([line(0), line(2, low_hz=1000.0)], (0.0, 2000.0)))
    corners = heard[np.ix_([5, ROWS // 2, -5], [5, -5])]
    assert corners.tolist() == [[True, False], [False, False], [False, True]]
