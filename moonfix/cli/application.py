"""The command line: parsing, and how failure becomes an exit status."""

from __future__ import annotations

import atexit
import gc
import glob
import os
import sys

import click

from .commands import moonfix
from .parsing import DEVICE_FAILED, INTERRUPTED, NO_FIX, READER_LEFT, WRONG_INPUT
from .streams import standard_streams

DEFAULT_PAGE_PORT = 8505


def main(argv: list[str] | None = None) -> int:
    # The matrices here are small: BLAS's threads would only spin, and take the front end's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.setswitchinterval(2e-4)  # the front end needs the interpreter often, and only for a moment
    gc.set_threshold(50_000)  # the default combs through numba's imports again and again
    atexit.register(gc.freeze)  # and so would the last collection, when every file is already closed
    words = _with_default_port(sys.argv[1:] if argv is None else argv) or ["--help"]
    if sys.platform == "win32":
        words = [each for word in words for each in _expanded(word)]
    with standard_streams():
        return _run(words)


def _run(words: list[str]) -> int:
    try:
        status = moonfix.main(words, prog_name="moonfix", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        return READER_LEFT
    except KeyboardInterrupt:
        return INTERRUPTED
    except click.Abort as abort:  # the parser also makes one of any file that ends too soon
        return _explain(abort.__cause__) if isinstance(abort.__cause__, EOFError) else INTERRUPTED
    except Exception as error:
        return _explain(error)
    return int(status or 0)


def _explain(error: Exception) -> int:
    from moonfix.errors import DeviceError, InputError, NothingRecorded, OutOfRangeError
    from moonfix.formats.text import printable

    said = getattr(error, "typed", str(error))  # the API spells options as Python does
    if isinstance(error, click.ClickException):
        status, message = WRONG_INPUT, f"{error.format_message().rstrip('.')}; see moonfix COMMAND --help."
    elif isinstance(error, NothingRecorded):
        status, message = NO_FIX, said
    elif isinstance(error, InputError | OutOfRangeError):
        status, message = WRONG_INPUT, said
    elif isinstance(error, DeviceError):
        status, message = DEVICE_FAILED, said
    elif isinstance(error, EOFError):
        status, message = DEVICE_FAILED, "A file ended too soon; check the input, or install moonfix again."
    elif isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        status, message = DEVICE_FAILED, f"{error.strerror or error}{where}; check the disk or device."
    else:
        raise error
    print(f"moonfix: {printable(message)}", file=sys.stderr)
    return status


def _expanded(word: str) -> list[str]:
    """Windows's shells leave * and ? to the program, and its file names may hold brackets."""
    if word.startswith("-") or "://" in word or not {"*", "?"} & set(word):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]  # noqa: PTH207 (it may be absolute)


def _with_default_port(words: list[str]) -> list[str]:
    """A bare --serve is given its port here: the parser would take the input after it for one."""
    following = [*words[1:], ""]
    bare = (word == "--serve" and not after.isdigit() for word, after in zip(words, following, strict=False))
    return [
        f"--serve={DEFAULT_PAGE_PORT}" if is_bare else word for word, is_bare in zip(words, bare, strict=True)
    ]
