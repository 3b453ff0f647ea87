"""The radios plugged into this computer, and the drivers that are missing. Nothing here uses the network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from moonfix.errors import DeviceError

from . import rtl_usb, soapy_binding, sound_card
from .cures import cures

# Other SoapySDR drivers (remote, uhd, plutosdr, rfspace and more) may broadcast when asked what they see.
USB_DRIVERS = ("airspy", "airspyhf", "bladerf", "fcdpp", "hackrf", "lime", "miri", "rtlsdr", "sdrplay")


@dataclass(frozen=True, slots=True)
class Listed:
    """A radio if it has an address; otherwise a sentence about a driver, with the cure."""

    driver: str  # "rtlsdr", "soapy" or "audio"
    address: str | None
    description: str
    broken: bool = False  # the driver is missing or does not load


def list_radios() -> list[Listed]:
    found: list[Listed] = []
    for driver, search in (("rtlsdr", _dongles), ("soapy", _soapy_radios), ("audio", _sound_cards)):
        try:
            found.extend(search())
        except DeviceError as error:
            found.append(Listed(driver, None, str(error), broken=True))
    return found


def _dongles() -> Iterator[Listed]:
    driver = rtl_usb.load_driver()
    serials = rtl_usb.serials(driver)
    for index, serial in enumerate(serials):
        name = (driver.librtlsdr.rtlsdr_get_device_name(index) or b"RTL-SDR").decode(errors="replace")
        by_serial = serial and serials.count(serial) == 1 and not rtl_usb.is_index(serial)
        detail = f"serial {serial}" if serial else f"serial unreadable: {cures().rtl_access}"
        yield Listed("rtlsdr", f"rtlsdr://{serial if by_serial else index}", f"{name}, {detail}")
    if not serials:
        yield Listed("rtlsdr", None, "The RTL-SDR driver works, but no dongle is plugged in.")


def _sound_cards() -> Iterator[Listed]:
    listed = sound_card.inputs(sound_card.load_library())
    yield from (Listed("audio", f"audio://{number}", name) for number, name in listed.items())
    if not listed:
        yield Listed("audio", None, "PortAudio works, but no sound card has an input.")


def _soapy_radios() -> Iterator[Listed]:
    binding = soapy_binding.load_binding()
    drivers: set[str] = set()
    for path in binding.listModules():
        failure = binding.loadModule(path)
        results = dict(binding.getLoaderResult(path))  # driver name -> why it was turned away
        drivers.update(name for name, reason in results.items() if not reason)
        reasons = [reason for reason in (results.values() if results else [failure]) if reason]
        if reasons:
            sentence = f"The SoapySDR module {Path(path).name} does not load ({reasons[0]}); reinstall it."
            yield Listed("soapy", None, " ".join(sentence.split()), broken=True)
    if not drivers:
        sentence = f"SoapySDR has no radio modules; {cures().soapy_modules}"
        yield Listed("soapy", None, sentence, broken=True)
    searched = sorted(drivers.intersection(USB_DRIVERS))
    radios = [radio for driver in searched for radio in _enumerate(binding, driver)]
    yield from radios
    if searched and not radios:
        yield Listed(
            "soapy", None, f"SoapySDR works, but sees no radio of these kinds: {', '.join(searched)}."
        )
    if others := sorted(drivers.difference(USB_DRIVERS)):
        sentence = (
            f"Not searched, to stay off the network: {', '.join(others)}; open one as soapy://driver=NAME."
        )
        yield Listed("soapy", None, sentence)


def _enumerate(binding: ModuleType, driver: str) -> Iterator[Listed]:
    for found in map(dict, binding.Device.enumerate({"driver": driver})):
        serial = f",serial={found['serial']}" if found.get("serial") else ""
        yield Listed("soapy", f"soapy://driver={driver}{serial}", found.get("label", driver))
