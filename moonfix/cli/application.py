"""The command line: parsing, and how failure becomes an exit status."""

from __future__ import annotations

import gc
import importlib
import inspect
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from moonfix.formats.command_table import COMMANDS, Command
from moonfix.formats.options import DEFAULT_PAGE_PORT, OPTIONS, flag_of
from moonfix.version import __version__

DEVICE_FAILED, WRONG_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: list[str] | None = None) -> int:
    # The matrices here are small: BLAS's threads would only spin, and take the front end's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.setswitchinterval(2e-4)  # the front end needs the interpreter often, and only for a moment
    gc.set_threshold(50_000)  # the default combs through numba's imports again and again
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    words = _with_default_port(sys.argv[1:] if argv is None else argv) or ["--help"]
    try:
        status = _application()(words, prog_name="moonfix", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        return _reader_left()
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except Exception as error:
        return _explain(error)
    return int(status or 0)


def _reader_left() -> int:
    """As with `| head`: that is no failure, and nothing more may be written."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _explain(error: Exception) -> int:
    from moonfix.errors import DeviceError, InputError, OutOfRangeError
    from moonfix.formats.text import printable

    if hasattr(error, "format_message"):  # the parser's own
        status, message = WRONG_INPUT, f"{error.format_message().rstrip('.')}; see moonfix COMMAND --help."
    elif isinstance(error, InputError | OutOfRangeError):
        status, message = WRONG_INPUT, str(error)
    elif isinstance(error, DeviceError):
        status, message = DEVICE_FAILED, str(error)
    elif isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        status, message = DEVICE_FAILED, f"{error.strerror or error}{where}; check the disk or device."
    else:
        raise error
    print(f"moonfix: {printable(message)}", file=sys.stderr)
    return status


def _with_default_port(words: list[str]) -> list[str]:
    """The parser has no optional values, so a bare --serve is given its port here."""
    following = [*words[1:], ""]
    bare = (word == "--serve" and not after.isdigit() for word, after in zip(words, following, strict=False))
    return [
        f"--serve={DEFAULT_PAGE_PORT}" if is_bare else word for word, is_bare in zip(words, bare, strict=True)
    ]


def _application() -> typer.Typer:
    application = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    help_flags = {"help_option_names": ["-h", "--help"]}

    @application.callback(invoke_without_command=True, context_settings=help_flags)
    def moonfix(
        version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    ) -> None:
        """Find where on Earth a receiver is from the Doppler shift of a Moon echo."""
        if version:
            print(f"moonfix {__version__}")
            raise typer.Exit

    for name, command in COMMANDS.items():
        application.command(name, help=command.help, context_settings=help_flags)(_entry(name, command))
    return application


def _entry(name: str, command: Command) -> Callable[..., int]:
    """A function with the signature that typer reads the command's options from."""

    def entry(**values: Any) -> int:
        from moonfix.formats.settings import Settings

        arguments: list[str] = []
        for k in range(len(command.arguments)):
            value = values.pop(f"argument_{k}")
            arguments += [value] if isinstance(value, str) else value
        given = {option: value for option, value in values.items() if value or value == ""}
        try:
            return int(importlib.import_module(f"moonfix.cli.{name}").run(arguments, Settings.of(given)))
        except BrokenPipeError:  # here, or the parser makes it status 1
            return _reader_left()

    def parameter(python_name: str, kind: Any, default: Any) -> inspect.Parameter:
        return inspect.Parameter(
            python_name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
        )

    parameters = [
        parameter(f"argument_{k}", list[str] if shown.endswith("...") else str, typer.Argument(metavar=shown))
        for k, shown in enumerate(command.arguments)
    ]
    for option_name in dict.fromkeys((*command.options, "config")):
        option, flags = OPTIONS[option_name], [flag_of(option_name), *["-o"] * (option_name == "output")]
        if option.kind == "flag":
            parameters.append(parameter(option_name, bool, typer.Option(False, *flags, help=option.help)))
        else:
            default = typer.Option(None, *flags, help=option.help, metavar=option.metavar)
            parameters.append(
                parameter(option_name, list[str] | None if option.repeated else str | None, default)
            )
    entry.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    entry.__annotations__ = {each.name: each.annotation for each in parameters}
    return entry
