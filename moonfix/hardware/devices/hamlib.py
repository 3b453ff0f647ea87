"""Lines of text to and from Hamlib's rigctld and rotctld, and programs that imitate them."""

from __future__ import annotations

import math
import socket
import time

from moonfix.errors import DeviceError

ANSWER_S = 2.0  # an unknown command gets no answer at all
LONGEST_LINE = 256
_ERRORS = {5: "the radio did not answer", 6: "its cable failed", 9: "it was rejected", 20: "the radio is off"}
NOT_OFFERED = (1, 4, 11)  # gqrx and SDR++ give 1 for whatever they do not know


class Refused(DeviceError):
    """The server answered with an error, and the connection is still good."""

    def __init__(self, server: str, code: int) -> None:
        super().__init__(f"{server} failed: {_ERRORS.get(code, f'error {code}')}; check its window or log.")
        self.code = code


class Connection:
    """After any DeviceError but `Refused`, a late answer may still come, so make a new connection."""

    def __init__(self, program: str, address: tuple[str, int]) -> None:
        self._name, self._received = f"{program} at {address[0]}:{address[1]}", b""
        try:
            self._socket = socket.create_connection(address, ANSWER_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            raise DeviceError(
                f"{self._name} cannot be reached ({error.strerror or error}); start it."
            ) from error

    def ask(self, command: str, count: int = 1) -> list[str]:
        """The `count` lines of the answer. A command that only sets gets the one line `RPRT 0`."""
        try:
            self._socket.sendall(f"{command}\n".encode())
            lines = [self._line()]
            if lines[0].startswith("RPRT"):
                if code := abs(int(self.number(lines[0][4:]))):
                    raise Refused(self._name, code)
                return lines
            return lines + [self._line() for _ in range(count - 1)]
        except DeviceError:
            raise
        except OSError as error:
            cause = "does not answer" if isinstance(error, TimeoutError) else "has gone"
            raise DeviceError(f"{self._name} {cause}; check that it runs.") from error

    def number(self, text: str) -> float:
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise DeviceError(f"{self._name} answered {text[:40]!a} and no number; check the port.")
        return number

    def close(self) -> None:
        self._socket.close()

    def _line(self) -> str:
        deadline_s = time.monotonic() + ANSWER_S
        while b"\n" not in self._received[:LONGEST_LINE]:
            if len(self._received) >= LONGEST_LINE:
                raise DeviceError(f"{self._name} does not speak Hamlib's protocol; check the port.")
            if time.monotonic() > deadline_s:
                raise TimeoutError
            if not (more := self._socket.recv(LONGEST_LINE)):
                raise ConnectionResetError
            self._received += more
        line, _, self._received = self._received.partition(b"\n")
        return line.decode("ascii", "replace").strip()
