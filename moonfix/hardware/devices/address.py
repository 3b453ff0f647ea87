"""The addresses of live sources."""

from __future__ import annotations

from urllib.parse import urlsplit

from moonfix.errors import InputError

STDIN = "-"
SCHEMES = ("rtlsdr", "soapy", "rtl_tcp", "audio")
RTL_TCP_PORT = 1234  # the server's own default


def is_live(address: str) -> bool:
    """Whether this names a radio or standard input, not a file."""
    scheme, separator, _ = address.partition("://")
    return address == STDIN or (bool(separator) and scheme.lower() in SCHEMES)


def split_address(address: str) -> tuple[str, str]:
    """The scheme, and what follows it."""
    if not is_live(address):
        raise InputError(
            f"'{address}' is not a radio; use rtlsdr://[INDEX or SERIAL], soapy://driver=NAME, "
            "rtl_tcp://HOST:PORT, audio://[NAME] or - for standard input."
        )
    scheme, _, rest = address.partition("://")
    return scheme.lower(), rest


def host_and_port(text: str, usual_port: int = RTL_TCP_PORT, before: str = "rtl_tcp://") -> tuple[str, int]:
    try:
        parts = urlsplit("//" + text.removesuffix("/"))
        host, port = parts.hostname, parts.port
        if host and port != 0 and not (parts.path or parts.query or parts.fragment or parts.username):
            host.encode("idna")  # the resolver would fail on it with something other than OSError
            return host, port or usual_port
    except ValueError:
        pass
    raise InputError(
        f"'{before}{text[:80]}' is not a host and a port; write it like {before}127.0.0.1:{usual_port}."
    )


def soapy_arguments(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in text.split(",")]
    arguments = {key.strip(): value.strip() for key, _, value in pairs}
    # Without a driver SoapySDR would try them all, and some search the network.
    if not arguments.get("driver") or not all(key.strip() and equals for key, equals, _ in pairs):
        raise InputError(
            f"'soapy://{text}' is not a driver and its settings; write soapy://driver=NAME[,KEY=VALUE]."
        )
    return arguments
