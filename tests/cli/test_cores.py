"""Work that the command line gives to other processes."""

import pytest

import moonfix
from moonfix.pipeline import lanes
from moonfix.receiver.precompile import LATE_KERNELS
from tests import scenes


def test_the_kernels_compiled_beside_a_first_run_are_those_that_it_uses():
    moonfix.track(scenes.echo(duration=200))
    assert {late: late.signatures for late in LATE_KERNELS} == {
        late: [each] for late, each in LATE_KERNELS.items()
    }


@pytest.mark.slow
def test_recordings_in_two_lanes_give_the_fix_of_one(tmp_path, monkeypatch):
    paths = [
        moonfix.record(scenes.echo(start=f"2025-03-08T{18 + k}:00Z", duration=200), tmp_path / f"r{k}")
        for k in range(3)
    ]
    alone, asked = scenes.run_json("fix", *paths), []
    monkeypatch.setattr(lanes, "lanes_for", lambda *_: asked.append(2) or 2)
    shared = scenes.run_json("fix", *paths)
    assert asked and alone["status"] == "fix"
    for key in ("latitude_deg", "longitude_deg", "measurements"):  # BLAS rounds by its own number of threads
        assert shared[key] == pytest.approx(alone[key], abs=1e-5)
