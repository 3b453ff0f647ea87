"""From an address to a running source."""

from __future__ import annotations

from . import rtl_tcp, rtl_usb, soapy
from .address import STDIN, split_address
from .live import LiveSource
from .options import RadioOptions
from .radio import Radio
from .stdin import StandardInput

_CONNECTORS = {"rtlsdr": rtl_usb.connector, "rtl_tcp": rtl_tcp.connector, "soapy": soapy.connector}


def open_radio(address: str, options: RadioOptions) -> LiveSource:
    """Open and tune the radio, and return once its first sample is dated.

    Raises InputError for a wrong address or option, and DeviceError for a radio that does not deliver.
    """
    scheme, rest = split_address(address)
    if scheme == STDIN:
        return Radio(StandardInput(options), None, options, replay=options.start is not None)
    connect = _CONNECTORS[scheme](rest, options)
    return Radio(connect(), connect, options)
