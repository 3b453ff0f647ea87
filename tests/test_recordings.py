"""The recordings in the repository, replayed by the commands written beside them."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from sigmf import sigmffile

from moonfix import Site
from moonfix.formats.text import parse_site
from tests.scenes import INSIDE_99_9, run, run_json

FOLDER = Path(__file__).parents[1] / "recordings"
OF_THE_WRITER = ("core:recorder", "core:sha512", "core:extensions")
ENTRIES = re.findall(
    r"## (\S+)\n.*?Truth: `(.*?)`.*?\nmoonfix (simulate .*?)\nmoonfix (fix .*?)\n",
    (FOLDER / "README.md").read_text(),
    re.S,
)


def test_every_recording_has_its_entry_and_together_they_are_small():
    assert sorted(name for name, *_ in ENTRIES) == sorted(path.stem for path in FOLDER.glob("*.sigmf-data"))
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 4e6


@pytest.mark.parametrize(("name", "truth", "simulate", "fix"), ENTRIES, ids=[entry[0] for entry in ENTRIES])
def test_a_recording_gives_its_true_place(name, truth, simulate, fix, monkeypatch, tmp_path):
    monkeypatch.chdir(FOLDER)
    result = run_json(*shlex.split(fix))
    error_m = Site(result["latitude_deg"], result["longitude_deg"]).offset_to_m(parse_site(truth))
    assert result["status"] == "fix"
    assert error_m @ np.linalg.solve(result["noise_covariance_east_north_m2"], error_m) < INSIDE_99_9

    monkeypatch.chdir(tmp_path)
    assert run(*shlex.split(simulate))[0] == 0
    stored, again = (sigmffile.fromfile(folder / name) for folder in (FOLDER, tmp_path))
    assert again.get_captures() == stored.get_captures()
    assert (
        again.get_global_info().items()
        >= {key: value for key, value in stored.get_global_info().items() if key not in OF_THE_WRITER}.items()
    )
    kind = {"cu8": "u1", "ci8": "i1", "ci16_le": "<i2"}[stored.get_global_field("core:datatype")]
    then, now = (np.fromfile(each.data_file, kind).astype(int) for each in (stored, again))
    assert np.abs(then - now).max() <= 1  # another CPU may round the other way
