"""From an address to a running source."""

from __future__ import annotations

from functools import partial

from moonfix.errors import InputError

from . import rtl_tcp, rtl_usb, soapy, sound_card
from .address import STDIN, soapy_arguments, split_address
from .live import LiveSource
from .models import RTL_SDR, model_of
from .options import RadioOptions
from .radio import Radio
from .stdin import StandardInput

_CONNECTORS = {
    "rtlsdr": rtl_usb.connector,
    "rtl_tcp": rtl_tcp.connector,
    "soapy": soapy.connector,
    "audio": sound_card.connector,
}


def sigma_ppm_at(address: str) -> float | None:
    """What to expect of the crystal at this address, before it is opened."""
    scheme, rest = split_address(address)
    if scheme in (STDIN, "audio"):
        return None
    return (model_of(soapy_arguments(rest)) if scheme == "soapy" else RTL_SDR).sigma_ppm


def open_radio(address: str, options: RadioOptions) -> LiveSource:
    """Open and tune the radio, and return once its first sample is dated.

    Raises InputError for a wrong address or option, and DeviceError for a radio that does not deliver.
    """
    scheme, rest = split_address(address)
    if options.rig is None:
        return _open(scheme, rest, options)
    if scheme not in (STDIN, "audio") or options.start:
        raise InputError("--rig is for a radio's live sound; name audio:// or -, and leave --start out.")
    from .dialled import open_dialled  # it needs scipy

    return open_dialled(partial(_open, scheme, rest), options)


def _open(scheme: str, rest: str, options: RadioOptions) -> Radio:
    if scheme == STDIN:
        return Radio(StandardInput(options), None, options, replay=options.start is not None)
    connect = _CONNECTORS[scheme](rest, options)
    return Radio(connect(), connect, options)
