"""A station's config file, and transmitters by name."""

import pytest

from moonfix.errors import InputError
from moonfix.formats.text import find_transmitter, parse_site, read_config

CONFIG = """\
Fit-Offset = true
height = 70.5
[transmitters."Zürich"]
site = "47.3769N 8.5417E"
frequency = "1296.1 MHz"
sigma-m = 5
azimuth_deg = [300, 60]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_editor_gives_the_same_settings(encoding, tmp_path):
    (tmp_path / "a.toml").write_text(CONFIG, encoding, newline="\r\n")
    config = read_config(tmp_path / "a.toml")
    own = config.pop("transmitters")
    assert config == {"fit_offset": True, "height": 70.5}
    assert parse_site("zürich", own).sigma_m == 5
    transmitter = find_transmitter("ZÜRICH", own)
    assert transmitter.carrier_hz == 1296.1e6
    assert transmitter.covers(10, 20) and not transmitter.covers(180, 20)


def test_graves_lights_only_the_low_southern_sky():
    graves = find_transmitter("GRAVES")
    assert [graves.covers(*aim) for aim in [(180, 25), (180, 60), (45, 25)]] == [True, False, False]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("height = 1\ntx = “GRAVES”", "line 2.*straight quotes"),
        ("fit-offset = true\nfit_offset = false", "twice"),
        ("transmitters = 3", "transmitters.NAME"),
        ("[transmitters.a]\nfrequency = 1e9", "no usable site"),
        ('[transmitters.a]\nsite = "JO32"\ncarier = 1', "unknown key 'carier'"),
        ('[transmitters.a]\nsite = "JO32"\nduty = 50', "0 to 1"),
    ],
)
def test_faults_are_named(content, cause, tmp_path):
    (tmp_path / "a.toml").write_text(content, "utf-8")
    with pytest.raises(InputError, match=cause):
        read_config(tmp_path / "a.toml")
