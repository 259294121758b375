"""Fitting text on a map without drawing it first, which would double the time."""

import unicodedata

import numpy as np

Box = tuple[float, float, float, float]  # left, bottom, right, top, in shares of the map's side


def width_em(text: str) -> float:
    """Estimate how wide a text is, in heights of its font."""
    return sum(
        1.0 if unicodedata.east_asian_width(letter) in "WF" else 0.64 if letter.isupper() else 0.51
        for letter in text
    )


def wrapped(text: str, ems: float, most: int) -> list[str]:
    """Break a text into a few lines, at spaces or, in Japanese, anywhere. The last may be cut."""
    rest = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    lines: list[str] = []
    while True:
        fits = int(np.searchsorted(np.cumsum([width_em(letter) for letter in rest[:400]]), ems))
        if fits >= len(rest):
            return [*lines, rest]
        if len(lines) == most - 1:
            return [*lines, rest[: fits - 1].rstrip() + "…"]
        space = rest.rfind(" ", 0, fits + 1)
        end = space if space > 0.7 * fits and rest[fits].isascii() else fits
        end += rest[end] in "、。）"  # no line starts with these
        lines.append(rest[:end])
        if not (rest := rest[end:].lstrip()):
            return lines


def beside(x: float, y: float, half: float, em: float) -> list[Box]:
    """List the places beside a town for a name that is `half` as wide each way, best first."""
    return [
        _box(x + across * (half + gap * em), y + up * (0.6 + gap) * em, half, em)
        for gap in (0.5, 1.2)
        for across, up in ((1, 0), (-1, 0), (0, 1), (0, -1))
    ]


def upon(x: float, y: float, half: float, em: float, room: float) -> list[Box]:
    """Return the places for a zone's name."""
    shifts = (em * up for up in (0, 0.7, -0.7, 1.3, -1.3, 2.6, -2.6))
    return [_box(x, y + shift, half, em) for shift in shifts if abs(shift) <= room]


def _box(x: float, y: float, half: float, em: float) -> Box:
    return x - half, y - 0.6 * em, x + half, y + 0.6 * em


def is_free(box: Box, taken: list[Box]) -> bool:
    left, bottom, right, top = box
    clear = (right < t[0] or t[2] < left or top < t[1] or t[3] < bottom for t in taken)
    return min(left, bottom) > 0 and max(right, top) < 1 and all(clear)
