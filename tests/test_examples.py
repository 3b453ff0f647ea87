"""The scripts in examples/."""

import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import moonfix
from tests.hardware.devices import standins

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("name", ["regression_test.py", "residuals_in_pandas.py"])
def test_an_example_that_checks_itself_holds(name):
    assert runpy.run_path(str(EXAMPLES / name))["fix"].status == "fix"


def test_the_gnu_radio_block_takes_a_scheduler_s_buffers(monkeypatch, capsys):
    """Debian's GNU Radio needs numpy 1 and cannot share our process, so its scheduler is imitated."""

    class Flowgraph:
        def connect(self, samples, sink):
            self.samples, self.sink = np.array(samples, np.complex64), sink

        def run(self):
            for piece in np.array_split(self.samples, 29):
                assert self.sink.work([piece], []) == len(piece)

    block = type("Block", (), {"__init__": lambda *_, **__: None})
    parts = {
        "gr": SimpleNamespace(sync_block=block, top_block=Flowgraph),
        "blocks": SimpleNamespace(vector_source_c=list),
    }
    monkeypatch.setitem(sys.modules, "gnuradio", SimpleNamespace(**parts))
    runpy.run_path(str(EXAMPLES / "gnu_radio_block.py"), run_name="__main__")
    assert "99.90" in capsys.readouterr().out


@pytest.mark.system
def test_the_callback_runs_behind_the_real_pyrtlsdr(tmp_path):
    band = {"frequency": 143.05e6, "center": 143e6, "rate": 250e3, "datatype": "cu8"}
    meta = moonfix.record(moonfix.simulate(**band, duration=20, shift=120, coherent=True), tmp_path / "a")
    with standins.radio(
        "rtlsdr", tmp_path, standins.Tape(meta.with_suffix(".sigmf-data"), speed=20)
    ) as radio:
        command = [sys.executable, EXAMPLES / "rtlsdr_callback.py", "143.05e6", "16"]
        done = subprocess.run(command, env=radio.environment, capture_output=True, text=True, timeout=100)
    assert "120.00" in done.stdout or "119.99" in done.stdout, done.stderr
