"""What all sound files share: telling I and Q from sound."""

from __future__ import annotations

from dataclasses import replace

from .description import Description
from .names import Name, read_name
from .options import FileOptions
from .packing import Packing
from .raw import apply_datatype


def name_of_sound_file(file_name: str, channels: int) -> Name:
    name = read_name(file_name)
    if name.writer == "WSJT-X" and channels > 1 and name.stamp:  # it only looks like one: those are mono
        stamp = replace(
            name.stamp, time=name.stamp.time.replace(tzinfo=None), origin="the file name", named_zone=None
        )
        return Name("", replace(stamp, step_s=1.0, sigma_s=1.0), name.center, name.rate, None, None)
    return name


def set_packing(
    description: Description, stored: Packing, holds_iq: bool | None, options: FileOptions
) -> None:
    """`stored` has a real channel for each of the file's. Pairs are I and Q unless something says not."""
    if holds_iq is None:
        holds_iq = not options.sideband
    if options.datatype:
        holds_iq = Packing.named(options.datatype).is_complex
    if holds_iq and stored.channels % 2 == 0:
        stored = replace(stored, is_complex=True, channels=stored.channels // 2)
    description.packing = stored
    description.packing_origin = f"the {description.format} header"
    if stored.packed_24:
        description.packing_origin += " (24 bits, widened)"
    apply_datatype(description, options, stored.channels)
