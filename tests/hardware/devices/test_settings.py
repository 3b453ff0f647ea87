"""Addresses, options, tuning and drivers: everything that is decided before a radio is touched."""

import subprocess
import sys
from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from moonfix.errors import DeviceError, InputError
from moonfix.hardware.devices import (
    RadioOptions,
    corrected_for_ppm,
    is_live,
    rtl_chip,
    rtl_usb,
    sigma_ppm_at,
    soapy_binding,
    tuner_steps,
)
from moonfix.hardware.devices.address import host_and_port, soapy_arguments, split_address
from moonfix.hardware.devices.tuning import check_band

GRAVES = RadioOptions(carrier_hz=143.05e6, band_hz=2e3)


def test_addresses():
    assert all(map(is_live, ["-", "rtlsdr://", "RTLSDR://1", "soapy://driver=x", "rtl_tcp://pi:1234"]))
    assert not any(map(is_live, ["rtlsdr", "night.sigmf-meta", "./-", "http://x", ""]))
    assert host_and_port("[::1]:77") == ("::1", 77) and host_and_port("pi") == ("pi", 1234)
    assert soapy_arguments("driver=lime, serial=a=b") == {"driver": "lime", "serial": "a=b"}


def test_an_address_may_name_the_radio_behind_a_remote_one():
    drivers = ("lime", "remote,remote:driver=lime", "remote")
    assert [sigma_ppm_at(f"soapy://driver={each}") for each in drivers] == [4, 4, 25]


@pytest.mark.parametrize(
    ("parse", "text"),
    [(split_address, "hackrf://")]
    + [(host_and_port, text) for text in ("", ":1", "pi:x", "pi:0", "pi:99999", "pi/x", "a..b", "[")]
    + [(soapy_arguments, text) for text in ("", "lime", "serial=1", "driver=", "driver=x,y")],
)
def test_a_wrong_address_shows_a_right_one(parse, text):
    with pytest.raises(InputError, match=r"(use|write) .*://"):
        parse(text)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sample_rate_hz": 0}, "--rate"),
        ({"sample_rate_hz": 500e3}, "cannot sample"),
        ({"sample_rate_hz": 240e3, "band_hz": 80e3}, "--rate 415000"),
        ({"band_hz": 900e3}, "--search"),
        ({"center_hz": float("nan")}, "--center"),
        ({"center_hz": 100e6}, "leave out --center"),
        ({"carrier_hz": None}, "--frequency or --center"),
        ({"carrier_hz": 10368e6}, "cannot tune"),
        ({"ppm": 5000}, "--ppm"),
        ({"gain_db": float("inf")}, "--gain"),
        ({"antenna": "RX2"}, "--antenna does not apply"),
        ({"datatype": "cf32"}, "--datatype does not apply"),
        ({"start": datetime(2026, 3, 1)}, "zone"),
    ],
)
def test_a_wrong_option_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        rtl_usb.connector("", replace(GRAVES, **changes))


@given(st.floats(50e6, 1700e6), st.floats(0, 450e3), st.floats(-100, 100))
def test_the_defaults_put_the_whole_band_beside_the_spike_at_an_exact_rate(carrier_hz, band_hz, ppm):
    options = RadioOptions(carrier_hz, band_hz, ppm=ppm)
    rate_hz, center_hz = rtl_chip.choose_settings(options)
    aside_hz = carrier_hz - corrected_for_ppm(center_hz, ppm)
    assert rtl_chip.true_rate_hz(rate_hz) == rate_hz
    assert aside_hz - band_hz >= 4.9e3 and aside_hz + band_hz <= 0.401 * rate_hz


def test_a_chosen_centre_is_held_against_the_band():
    assert check_band(GRAVES, 240e3, 143e6) == []
    assert "DC spike" in check_band(GRAVES, 240e3, 143.05e6)[0]
    assert "edge" in check_band(GRAVES, 240e3, 142.94e6)[0]
    with pytest.raises(InputError, match="cannot hear"):
        check_band(GRAVES, 240e3, 142e6)


def test_the_chip_s_arithmetic():
    assert rtl_chip.true_rate_hz(2e6) == pytest.approx(2_000_000.052982, abs=1e-6)
    steps_hz = [tuner_steps.rtl_sdr(hz) / tuner_steps.RTL_ERROR_STEPS for hz in (144e6, 432e6, 1296e6)]
    assert steps_hz == pytest.approx([54.93, 109.86, 439.45], abs=0.01)


def test_a_fast_crystal_is_positive_ppm():
    assert corrected_for_ppm(1296e6, 1) == 1296e6 + 1296


def test_soapy_says_what_to_install_or_which_python_it_fits(tmp_path):
    with pytest.raises(DeviceError, match="apt install python3-soapysdr"):
        soapy_binding.load_from([tmp_path])
    (tmp_path / "SoapySDR.py").touch()
    (tmp_path / "_SoapySDR.cpython-39-x86_64-linux-gnu.so").touch()
    with pytest.raises(DeviceError, match=r"python3\.9 -m venv"):
        soapy_binding.load_from([tmp_path])


def test_importing_the_package_loads_no_driver():
    code = "import sys, moonfix.hardware.devices; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"rtlsdr", "pyrtlsdrlib", "SoapySDR", "scipy", "numba"}.intersection(loaded.split())
