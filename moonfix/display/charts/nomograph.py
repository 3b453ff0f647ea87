"""Figure 6 of NRL Report 5005: the Earth from above its pole, with the Moon to the right."""

from __future__ import annotations

import math

_MIDDLE_X, _MIDDLE_Y, _RADIUS = 180.0, 172.0, 138.0
_LABELLED_PARALLELS_DEG = (30, 45, 60, 75)
_POINT_COLOUR = "#d9480f"  # legible on white and on black; all else takes the page's text colour


def nomograph_svg(latitude_deg: float | None, local_hour_angle_deg: float | None) -> str:
    """The chart, with the point on it if both are given. It serves either hemisphere."""
    marks, described = _grid(), "Moon Doppler nomograph"
    if latitude_deg is not None and local_hour_angle_deg is not None:
        reading = f"latitude {abs(latitude_deg):.1f}°, hour angle {round(local_hour_angle_deg, 1) % 360:.1f}°"
        marks += _point(latitude_deg, local_hour_angle_deg, reading)
        described += f": {reading}"
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 360 400" width="100%" role="img" '
        f'aria-label="{described}" style="max-width:540px" font-family="system-ui,sans-serif" '
        f'font-size="12" text-anchor="middle" fill="currentColor">{"".join(marks)}</svg>'
    )


def _at(radius: float, hour_angle_deg: float) -> tuple[float, float]:
    angle = math.radians(hour_angle_deg)
    return _MIDDLE_X + radius * math.cos(angle), _MIDDLE_Y - radius * math.sin(angle)


def _parallel(latitude_deg: float) -> float:
    return _RADIUS * math.cos(math.radians(latitude_deg))


def _text(x: float, y: float, words: str, more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y + 4:.1f}"{more}>{words}</text>'


def _grid() -> list[str]:
    top = _MIDDLE_Y - _RADIUS
    # Shaded: the half that faces the Moon.
    marks = [f'<path d="M{_MIDDLE_X} {top}a1 1 0 0 1 0 {2 * _RADIUS}z" opacity=".06"/>']
    marks.append('<g fill="none" stroke="currentColor" stroke-width=".7">')
    for latitude in range(0, 90, 15):
        marks.append(
            f'<circle cx="{_MIDDLE_X}" cy="{_MIDDLE_Y}" r="{_parallel(latitude):.1f}" '
            f'opacity="{0.35 if latitude else 1}"/>'
        )
    for hour_angle in range(0, 360, 15):
        on_axis = hour_angle % 90 == 0
        (x0, y0), (x1, y1) = _at(0 if on_axis else _parallel(75), hour_angle), _at(_RADIUS + 3, hour_angle)
        marks.append(f'<path d="M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}" opacity="{0.7 if on_axis else 0.22}"/>')
    marks.append("</g>")
    marks += [_text(*_at(_RADIUS + 19, each), f"{each}°") for each in range(0, 360, 30)]
    marks += [
        _text(*_at(_parallel(each) - 11, 187.5), f"{each}°", ' font-size="11"')
        for each in _LABELLED_PARALLELS_DEG
    ]
    faint = ' opacity=".75"'
    return [
        *marks,
        _text(_MIDDLE_X + 18, 15, "moonset", f' text-anchor="start"{faint}'),
        _text(_MIDDLE_X + 20, 329, "moonrise", f' text-anchor="start"{faint}'),
        _text(_MIDDLE_X, 372, "Circles: latitude. Spokes: the Moon’s local hour angle.", faint),
        _text(_MIDDLE_X, 389, "Across: −(dΔf/dt) / r. Up: −ωΔf / r.", faint),
    ]


def _point(latitude_deg: float, hour_angle_deg: float, reading: str) -> list[str]:
    x, y = _at(_parallel(latitude_deg), hour_angle_deg)
    colour = f' fill="{_POINT_COLOUR}"'
    return [
        f'<path d="M{_MIDDLE_X} {y:.1f}H{x:.1f}V{_MIDDLE_Y}" fill="none" stroke="{_POINT_COLOUR}" '
        'stroke-width="1.3" stroke-dasharray="4 3"/>',
        f'<circle class="point" cx="{x:.1f}" cy="{y:.1f}" r="5"{colour}/>',
        _text(_MIDDLE_X, 352, reading, f'{colour} font-size="14" font-weight="600"'),
    ]
