"""A table that may have been through a spreadsheet or an editor."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from moonfix.errors import InputError

from .decode import plain, read_text

MAX_ROWS = 500_000
MAX_CELLS = 8_000_000
MAX_LINES_ABOVE = 1000  # titles and comments, before the header
_SEPARATORS = ",;\t| "
_COMMENT = re.compile(r'[ \t"]*#')
Columns = Mapping[str, Sequence[str]]  # a column's name -> its other spellings, in lower_case
Header = tuple[int, str, list[str]]  # its place among the lines, its separator and its headings


@dataclass(slots=True)
class Table:
    """The wanted columns as text. `moonfix.text.columns` reads them as numbers and times."""

    name: str
    separator: str
    headings: dict[str, str]  # as the file spells them, in lower_case
    cells: dict[str, Sequence[str]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)  # where each row is in the file
    comments: list[str] = field(default_factory=list)  # without their #
    warnings: list[str] = field(default_factory=list)

    def error(self, row: int, cause: object) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {cause}")


def read_table(path: Path, columns: Columns, required: Sequence[str]) -> Table:
    return parse_table(read_text(path), path.name, columns, required)


def parse_table(
    text: str, name: str, columns: Columns, required: Sequence[str], assumed: Header | None = None
) -> Table:
    """`assumed` stands in for a missing header."""
    if text.count("\n") > MAX_ROWS + MAX_LINES_ABOVE:
        raise InputError(f"{name} is past the limit of {MAX_ROWS} rows; split it, or thin it out.")
    lines = text.split("\n")
    if not (header := assumed or find_header(lines, columns, required)):
        raise InputError(
            f"{name} has no row that names the columns {' and '.join(required)}; add one above the values."
        )
    at, separator, headings = header
    header_line = separator.join(headings) if assumed else lines[at].lstrip("# ")
    if text.count(separator) > MAX_CELLS:
        raise InputError(f"{name} is past the limit of {MAX_CELLS} cells; remove columns or split it.")
    places: dict[str, int] = {}
    for column, others in columns.items():
        spelling = next((each for each in (column, *others) if each in headings), None)
        if spelling and headings.count(spelling) > 1:
            raise InputError(f"{name} has two columns named {spelling}; remove or rename one.")
        if spelling:
            places[column] = headings.index(spelling)
    table = Table(name, separator, {column: headings[place] for column, place in places.items()})
    for k, line in enumerate(lines):
        if "#" in line and is_comment(line):
            table.comments.append(_comment(line, separator))
            lines[k] = ""
    rows: list[list[str]] = []
    key, width = places[required[0]], len(headings)
    repeated = cells_of(header_line, separator)[key]
    for number, row in _rows(lines[at + 1 :], separator):
        cell = row[key] if len(row) > key else ""
        if cell[:1].isdigit() or (cell != repeated and not _is_filler(row)):
            table.lines.append(at + 1 + number)
            rows.append(row)
            if len(row) > width and "".join(row[width:]).strip():
                raise table.error(-1, "it has more cells than the header; look for a stray separator.")
    if rows and lines[-1] and table.lines[-1] == len(lines) and _is_cut(rows, width, max(places.values())):
        rows.pop()
        table.warnings.append(f"{name} is cut off in line {table.lines.pop()}, which is left out.")
    by_place = list(zip_longest(*rows, fillvalue=""))
    table.cells = {c: by_place[p] if p < len(by_place) else [""] * len(rows) for c, p in places.items()}
    return table


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def find_header(lines: list[str], columns: Columns, required: Sequence[str]) -> Header | None:
    for at, line in enumerate(lines[:MAX_LINES_ABOVE]):
        for separator in _SEPARATORS if len(line) < 20_000 else "":
            if separator in line:
                headings = [_heading(cell) for cell in cells_of(line.lstrip("# "), separator)]
                if separator == " " and not all(  # or any title with the right two words would do
                    any(each in (column, *columns[column]) for column in columns) or "_" in each
                    for each in headings
                ):
                    continue
                if all({column, *columns[column]} & set(headings) for column in required):
                    return at, separator, headings
    return None


def _is_filler(row: list[str]) -> bool:
    """Empty, a rule, or nothing but units."""
    return set(re.findall(r"[^\W_]+", " ".join(row).lower())) <= {"utc", "iso", "hz", "db", "deg", "s"}


def _heading(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", plain(cell).casefold()).strip("_")


def cells_of(line: str, separator: str) -> list[str]:
    line = line.strip(" ")[: csv.field_size_limit()]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    done = 0
    try:
        for row in reader:
            yield done + 1, row
            done = reader.line_num
    except csv.Error:  # a stray quote must not swallow the rows below it
        yield from ((k + 1, cells_of(lines[k], separator)) for k in range(done, len(lines)))


def _comment(line: str, separator: str) -> str:
    """Undo what a spreadsheet does to a comment: quote it, cut it at its commas, and pad it."""
    cells = cells_of(line, separator) if separator != " " else [line]
    while not cells[-1].strip():
        cells.pop()
    if len(cells) > 1 and separator != ",":
        cells = [re.sub(r"(^|= *)([+-]?\d+),(\d+)$", r"\1\2.\3", cell.strip()) for cell in cells]
    return plain(",".join(cells)).lstrip('"# \t')


def _is_cut(rows: list[list[str]], width: int, last_wanted: int) -> bool:
    """Whether a last line with no line feed is unfinished. Editors leave whole lines so too."""
    last, above = rows[-1], rows[-21:-1]
    if len(last) < min((len(row) for row in above), default=width):
        return True
    if len(last) - 1 > last_wanted:
        return False

    def length(row: list[str]) -> tuple[bool, int]:
        _, mark, decimals = row[len(last) - 1].strip().replace(",", ".").rpartition(".")
        return bool(mark), len(decimals.lstrip("+-"))

    return length(last) < min((length(row) for row in above if len(row) >= len(last)), default=(False, 1))
