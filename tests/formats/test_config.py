"""A station's config file, and transmitters by name."""

import pytest

from moonfix.errors import InputError
from moonfix.formats.config import Options, read_config
from moonfix.formats.text import find_transmitter, parse_site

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


@pytest.mark.parametrize(
    ("given", "header", "station", "carrier_hz"),
    [
        ({"tx": "GRAVES"}, {}, {"frequency": "1296M"}, 143.05e6),
        ({}, {"tx": "GRAVES"}, {"frequency": "1296M"}, 143.05e6),
        ({"tx": "GRAVES"}, {"frequency": "143.0501M"}, {}, 143.0501e6),
        ({"tx": "graves"}, {}, {"tx": "GRAVES", "frequency": "143.0501M"}, 143.0501e6),
        ({"tx": "JO32"}, {}, {"frequency": "1296M"}, 1296e6),
        ({"frequency": "432M"}, {"frequency": "144M"}, {"tx": "GRAVES"}, 432e6),
        ({}, {}, {"tx": "GRAVES"}, 143.05e6),
    ],
)
def test_a_name_brings_its_carrier_into_its_own_layer(given, header, station, carrier_hz):
    assert Options.of(given | {"config": station}).over(header)["frequency"] == carrier_hz


@pytest.mark.parametrize(
    ("given", "station"),
    [
        ({"pilot": "1296.01M"}, {"reference": True}),
        ({"reference": True}, {"pilot": "1296.01M"}),
        ({"offset_sigma": 0}, {"fit_offset": True}),
        ({"power": 100}, {"cn0": 20}),
    ],
)
def test_the_config_file_gives_way_to_another_way_of_saying_the_same(given, station):
    (name,) = station
    assert Options.of({"config": station})[name] is not None
    assert Options.of(given | {"config": station})[name] is None
