"""One file with its facts settled: options beat headers, and headers beat names."""

from __future__ import annotations

from dataclasses import dataclass, replace

from moonfix.errors import InputError

from ..source import Facts, Sideband
from .description import MAX_CENTER_HZ, MAX_RATE_HZ, MIN_RATE_HZ, Claim, Description, Stamp
from .options import FileOptions
from .stamps import choose_stamp


@dataclass(frozen=True, slots=True)
class Part:
    """The start and the duration are left out of `facts`, since they depend on the other parts."""

    file: Description
    facts: Facts
    stamp: Stamp | None
    warnings: list[str]


def settle(file: Description, options: FileOptions) -> Part:
    warnings = list(file.warnings)
    rates = [claim for claim in file.rates if MIN_RATE_HZ <= claim.hz <= MAX_RATE_HZ]
    centers = [claim for claim in file.centers if 0 < claim.hz <= MAX_CENTER_HZ]
    if options.sample_rate_hz is not None:
        rates.insert(0, Claim(options.sample_rate_hz, "--rate"))
    if options.center_hz is not None:
        centers.insert(0, Claim(options.center_hz, "--center"))
    facts = Facts(
        frequency_basis=file.frequency_basis, frequency_sigma_ppm=file.frequency_sigma_ppm, **file.stated
    )
    origins = {}
    if rate := _choose(rates, f"{file.name}: the sample rate", warnings):
        facts, origins["sample_rate_hz"] = replace(facts, sample_rate_hz=rate.hz), rate.origin
    if center := _choose(centers, f"{file.name}: the centre frequency", warnings):
        facts = replace(facts, center_hz=center.hz, center_sigma_hz=center.sigma_hz or center.step_hz / 2)
        origins["center_hz"] = center.origin
        if center.step_hz:
            warnings.append(
                f"{center.origin[0].upper()}{center.origin[1:]} gives the centre frequency only to "
                f"{center.step_hz:g} Hz; if you know it exactly, give --center."
            )
    if file.packing:
        facts, origins["datatype"] = replace(facts, datatype=file.packing.datatype), file.packing_origin
        _check_channel(file, options.channel, warnings)
        if not file.packing.is_complex:
            sideband, origins["sideband"] = _sideband(file, options, warnings)
            facts = replace(facts, sideband=sideband)
        elif options.sideband:
            warnings.append("--sideband is for sound, so it is not applied to I and Q.")
    stamp = choose_stamp(file, options.timezone, warnings)
    _check_zone(file, options, warnings)
    return Part(file, replace(facts, origins=origins), stamp, warnings)


def _check_zone(file: Description, options: FileOptions, warnings: list[str]) -> None:
    """Say so if --timezone has nothing to act on, and the file's name is read in another zone."""
    if not options.timezone or options.start or not all(stamp.time.tzinfo for stamp in file.stamps):
        return
    for stamp in file.stamps:
        named = stamp.named_zone and stamp.time.astimezone(stamp.named_zone)
        if named and named.utcoffset() != named.astimezone(options.timezone).utcoffset():
            warnings.append(
                f"The time in {stamp.origin.partition(',')[0]} is taken as {named.tzname()}, so --timezone "
                "is not applied; if it is local time, give --start."
            )


def _choose(claims: list[Claim], what: str, warnings: list[str]) -> Claim | None:
    for other in claims[1:]:
        used = claims[0]
        if abs(other.hz - used.hz) >= max(other.step_hz, used.step_hz, 1.0):
            warnings.append(
                f"{what} is {used.hz:.12g} Hz by {used.origin} but {other.hz:.12g} Hz by {other.origin}; "
                "the first is used."
            )
    return claims[0] if claims else None


def _check_channel(file: Description, channel: int | None, warnings: list[str]) -> None:
    assert file.packing
    count = file.packing.channels
    if channel is None and count > 1:
        warnings.append(f"There are {count} channels and channel 0 is used; choose another with --channel.")
    elif channel is not None and not 0 <= channel < count:
        cure = f"give 0 to {count - 1}" if count > 1 else "leave --channel out"
        if (
            count == 1
            and file.packing.is_complex
            and file.format in ("WAV", "FLAC", "AIFF", "Wave64", "CAF", "AU")
        ):
            cure += ", or add --sideband if it is stereo sound and not I and Q"
        raise InputError(f"{file.name} has no channel {channel}; {cure}.")


def _sideband(file: Description, options: FileOptions, warnings: list[str]) -> tuple[Sideband, str]:
    if options.swap_iq:
        raise InputError(f"{file.name} holds sound, not I and Q; use --sideband in place of --swap-iq.")
    if options.sideband and file.sideband and options.sideband != file.sideband:
        warnings.append(
            f"{file.name}: the sideband is {options.sideband} by --sideband but {file.sideband} "
            f"by {file.sideband_origin}; the first is used."
        )
    if options.sideband:
        return options.sideband, "--sideband"
    if file.sideband:
        return file.sideband, file.sideband_origin
    warnings.append("The sound is taken as upper sideband; give --sideband usb or lsb to settle it.")
    return "usb", "assumed"
