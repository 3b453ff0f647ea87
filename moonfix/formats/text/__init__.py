"""Values as people type them, and text files as people save them."""

from .coordinates import format_site
from .decode import read_text
from .table import Table, read_table
from .terminal import printable, quoted
from .times import parse_time, parse_timezone
from .transmitters import Transmitter, find_transmitter, known_transmitters, parse_site
from .values import parse_carrier, parse_duration, parse_frequency, parse_number, parse_search

__all__ = [
    "Table",
    "Transmitter",
    "find_transmitter",
    "format_site",
    "known_transmitters",
    "parse_carrier",
    "parse_duration",
    "parse_frequency",
    "parse_number",
    "parse_search",
    "parse_site",
    "parse_time",
    "parse_timezone",
    "printable",
    "quoted",
    "read_table",
    "read_text",
]
