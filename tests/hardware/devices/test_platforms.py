"""macOS, Windows and conda-forge, imitated by libraries that fail as they are reported to there."""

import sys
from types import SimpleNamespace

import pytest

from moonfix.errors import DeviceError
from moonfix.hardware.devices import RadioOptions, open_radio, rtl_usb

GRAVES = RadioOptions(carrier_hz=143.05e6, band_hz=2e3)


def test_a_mac_without_libusb_is_told_to_brew_it_and_nothing_is_printed(tmp_path, monkeypatch, capsys):
    (tmp_path / "rtlsdr.py").write_text(
        "print('Could not load librtlsdr.dylib')\nraise ImportError('libusb')"
    )
    monkeypatch.delitem(sys.modules, "rtlsdr", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.platform", "darwin")
    with pytest.raises(DeviceError, match="brew install libusb"):
        rtl_usb.load_driver()
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("code", [-3, -12])
def test_a_dongle_without_winusb_is_told_of_zadig(code, monkeypatch):
    def refuse(*_, **__):
        raise OSError(code, "libusb")

    refuse.get_device_serial_addresses = lambda: ["00000001"]
    monkeypatch.setitem(sys.modules, "rtlsdr", SimpleNamespace(RtlSdr=refuse, librtlsdr=None))
    monkeypatch.setattr("sys.platform", "win32")
    with pytest.raises(DeviceError, match="Zadig") as caught:
        open_radio("rtlsdr://", GRAVES)
    assert "udev" not in str(caught.value)


def test_soapy_is_given_its_arguments_as_text_since_conda_forge_s_takes_no_dict(monkeypatch):
    def device(arguments):
        if not isinstance(arguments, str):
            raise RuntimeError("make() no match")
        raise LookupError(arguments)

    monkeypatch.setitem(sys.modules, "SoapySDR", SimpleNamespace(Device=device))
    with pytest.raises(LookupError, match=r"^driver=airspy,serial=7$"):
        open_radio("soapy://driver=airspy, serial=7", GRAVES)
