"""click, with examples first and the options under headings. It imports nothing heavy, for --help."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import Any

import click

from moonfix.formats.options import GROUPS, OPTIONS, flag_of

DEVICE_FAILED, WRONG_INPUT, NO_FIX, INTERRUPTED = 1, 2, 3, 130  # exit statuses
READER_LEFT = 0  # as with `| head`, which is no failure
_FLAG_COLUMN = 26  # characters; a longer flag has its help on the next line


class Command(click.Command):
    """It is run by `run(arguments, call)` in the file of its name, which returns the exit status."""

    def __init__(
        self, name: str, summary: str, arguments: str, options: Sequence[str], examples: Sequence[str]
    ) -> None:
        """An argument that ends in "..." takes one or more."""
        parameters = [_argument(each) for each in arguments.split()]
        parameters += [_option(each) for each in OPTIONS if each in (*options, "config")]
        super().__init__(name, params=parameters, help=summary, short_help=summary)
        self._examples = examples

    def invoke(self, context: click.Context) -> int:
        from .call import Call

        given = {
            name: value
            for name, value in context.params.items()
            if name in OPTIONS and value not in (None, ())
        }
        arguments: list[str] = []
        for parameter in self.params:
            if isinstance(parameter, click.Argument):
                value = context.params[str(parameter.name)]
                arguments += [value] if isinstance(value, str) else value
        try:
            return int(importlib.import_module(f"{__package__}.{self.name}").run(arguments, Call(given)))
        except BrokenPipeError:  # here, or the parser makes it status 1
            return READER_LEFT

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for example in self._examples:
                formatter.write(f"  moonfix {self.name} {example}".rstrip() + "\n")
        taken = {parameter.name for parameter in self.params}
        for heading, group in GROUPS.items():
            rows = [_help_row(name) for name in group if name in taken]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(
                        rows
                        + [
                            ("--no-FLAG", "Turn a flag off, as in --no-json, whatever a file says."),
                            ("-h, --help", "Show this."),
                        ]
                        * ("config" in group),
                        _FLAG_COLUMN,
                    )


def _argument(shown: str) -> click.Parameter:
    name, count = f"{shown.strip('.').lower()}_argument", -1 if shown.endswith("...") else 1
    return click.Argument([name], metavar=shown, nargs=count, required=True, shell_complete=_files)


def _option(name: str) -> click.Parameter:
    """Values stay text here, since the API and the config file share their parsing."""
    option, flag = OPTIONS[name], flag_of(name)
    if option.kind == "flag":
        return click.Option([f"{flag}/--no-{flag[2:]}"], default=None, help=option.help)

    def choices(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
        return [each for each in option.metavar.split("|") if each.startswith(typed)]

    return click.Option(
        [flag, *["-o"] * (name == "output")],
        multiple=option.repeated,
        help=option.help,
        shell_complete={"path": _files, "choice": choices}.get(option.kind),
    )


def _files(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[Any]:
    from click.shell_completion import CompletionItem

    return [CompletionItem(typed, type="file")]


def _help_row(name: str) -> tuple[str, str]:
    option, flag = OPTIONS[name], flag_of(name)
    if option.kind == "flag":
        return flag, option.help
    return (
        f"{'-o, ' * (name == 'output')}{flag} {option.metavar}",
        option.help + " May be repeated." * option.repeated,
    )
