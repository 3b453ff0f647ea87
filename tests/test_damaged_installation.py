"""A damaged cache costs a compilation, and a damaged table one sentence at most."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest

from moonfix.errors import DeviceError
from moonfix.model import ephemeris, instant
from moonfix.receiver.dsp.jit import kernel

orientation = importlib.import_module("moonfix.model.orientation")
DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[: len(content) // 3] + bytes(200) + content[len(content) // 3 + 200 :],
}


def triple(x):
    return 3 * x


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert kernel(triple)(2) == 6
    for pattern, how in (("*.nbi", "empty"), ("*.nbc", "cut"), ("*.nbc", "zeroed")):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(DAMAGE[how](path.read_bytes()))
        for hits in (0, 1):
            compiled = kernel(triple)
            assert (compiled(2), compiled.stats.cache_hits.total()) == (6, hits)


@pytest.fixture
def damaged(tmp_path, monkeypatch):
    """Puts a changed copy in the place of one of the IERS tables."""
    caches = (orientation._midnight, orientation._rapid_rows, instant._leap_table, ephemeris._moon_from_earth)

    def forget():
        for each in caches:
            each.cache_clear()

    def damage(name, change):
        (tmp_path / "table").write_bytes(change(Path(getattr(astropy_iers_data, name)).read_bytes()))
        monkeypatch.setattr(astropy_iers_data, name, str(tmp_path / "table"))

    forget()
    yield damage
    forget()


def test_an_orientation_table_that_ends_within_a_row_is_used_up_to_there(damaged):
    damaged("IERS_A_FILE", lambda content: content[: content.index(b" 60700.00 ") + 58])
    later = orientation.orientation((60_740 - instant.J2000_MJD) * instant.DAY_S)
    assert orientation.last_mjd() == 60_699
    assert later.past_table and later.ut1_sigma_s > 0.04


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("IERS_A_FILE", DAMAGE["empty"]),
        ("IERS_LEAP_SECOND_FILE", lambda content: content.rsplit(b"\n", 4)[0]),
    ],
)
def test_a_useless_table_is_one_sentence(table, change, damaged):
    damaged(table, change)
    with pytest.raises(DeviceError, match=r"IERS.*reinstall.*astropy-iers-data"):
        orientation.orientation(8e8)


@pytest.mark.parametrize("how", ["empty", "cut"])
def test_a_damaged_ephemeris_is_one_sentence(how, damaged, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    path = Path(shutil.copy(ephemeris.files("skyfield_data") / "data" / "de421.bsp", tmp_path / "data"))
    path.write_bytes(DAMAGE[how](path.read_bytes()))
    monkeypatch.setattr(ephemeris, "files", lambda _: tmp_path)
    with pytest.raises(DeviceError, match=r"DE421.*skyfield-data"):
        ephemeris._compute(np.array([220_000]))


def python(code, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    code = f"import sys; sys.path.insert(0, {str(folder)!r}); {code}"
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    ).stdout


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "own").mkdir()
    (folder / "sizes.py").write_text("FACTOR = 3\n")
    (folder / "loop.py").write_text(
        "from moonfix.receiver.dsp.jit import kernel\nfrom .sizes import FACTOR\n"
        "@kernel\ndef scaled(x):\n    return FACTOR * x\n"
    )
    return tmp_path


@pytest.mark.slow
def test_a_change_to_what_a_kernel_imports_is_compiled(package):
    call = "from own.loop import scaled; print(scaled(2))"
    assert python(call, package) == "6\n"
    (package / "own/sizes.py").write_text("FACTOR = 4\n")
    assert python(call, package) == "8\n"


@pytest.mark.slow
def test_a_numba_without_our_internals_uses_its_own_cache(package):
    call = "import numba.core.caching as c; del c.CompileResultCacheImpl; "
    call += "from own.loop import scaled; print(scaled(2))"
    assert python(call, package) == "6\n"
    assert list(package.rglob("*.nbi"))
