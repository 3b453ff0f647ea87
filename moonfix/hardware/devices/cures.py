"""How to mend a driver, on each operating system."""

from __future__ import annotations

import sys
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Cures:
    """Each is the end of a sentence."""

    rtl_library: str
    rtl_access: str  # libusb may not, or cannot, open the dongle
    rtl_busy: str
    soapy: str
    soapy_modules: str
    port_audio: str = "run: pip install --force-reinstall sounddevice"


_UPGRADE = "pip install --upgrade pyrtlsdr pyrtlsdrlib"
_CONDA = "conda install -c conda-forge soapysdr"
_CONDA_MODULES = f"run: {_CONDA}-module-NAME, with NAME such as airspy, hackrf or rtlsdr"
_CLOSE = "close the other program"
_LINUX = Cures(
    f"run: {_UPGRADE}",
    "you lack permission; install the udev rules (apt install rtl-sdr) and plug it in again",
    f"{_CLOSE}, or unload the TV driver (rmmod dvb_usb_rtl28xxu)",
    f"run: sudo apt install python3-soapysdr soapysdr-module-all (or: {_CONDA})",
    "run: sudo apt install soapysdr-module-all",
    "run: sudo apt install libportaudio2 libasound2-plugins",
)
_BY_PLATFORM = {
    "darwin": Cures(
        "it needs Homebrew's libusb, so run: brew install libusb",
        f"something else holds it; {_CLOSE} and plug it in again",
        _CLOSE,
        f"install moonfix in a conda environment, and run: {_CONDA}",
        _CONDA_MODULES,
    ),
    "win32": Cures(
        f"run: {_UPGRADE}",
        f"it lacks the WinUSB driver or is in use; install WinUSB for it with Zadig, or {_CLOSE}",
        _CLOSE,
        f"install moonfix in a conda environment, and run: {_CONDA}",
        _CONDA_MODULES,
    ),
}


def cures() -> Cures:
    return _BY_PLATFORM.get(sys.platform, _LINUX)
