"""Rows of plain decimal numbers, read several times as fast as by NumPy, to the same values."""

import numpy as np

from gridrisk.core.jit import kernel, thread_map

PIECE_BYTES = 4 << 20
# Within these, the digits and the power of ten are exact, so one operation rounds correctly.
MOST_DIGITS, MOST_POWER = 15, 22
_POWERS = np.array([float(10**n) for n in range(MOST_POWER + 1)])
_SPACE, _TAB, _RETURN, _NEWLINE, _PLUS, _MINUS, _POINT, _ZERO, _E, _CAPITAL_E = b" \t\r\n+-.0eE"


def read_rows(data: bytes, start: int, end: int, fields: int) -> np.ndarray | None:
    """Parse `data[start:end]` as float32 by (row, field), or return None if it is at all unusual.

    A general reader must then take over, to read what this cannot or to name the fault.
    """
    cuts = [start]
    while (newline := data.find(b"\n", cuts[-1] + PIECE_BYTES, end)) >= 0:
        cuts.append(newline + 1)

    def read(piece: tuple[int, int]) -> np.ndarray | None:
        text = np.frombuffer(data, np.uint8)[slice(*piece)]
        values = np.empty(text.size // 2 + 1, np.float32)
        count = _parse(text, fields, values)
        return None if count < 0 else values[:count].copy()

    pieces = thread_map(read, zip(cuts, [*cuts[1:], end], strict=True))
    good = [piece for piece in pieces if piece is not None]
    return np.concatenate(good).reshape(-1, fields) if len(good) == len(pieces) else None


@kernel
def _parse(text: np.ndarray, fields: int, values: np.ndarray) -> int:
    """Parse the numbers, and return how many were read, or -1 on failure."""

    def at(index: int) -> int:
        return text[np.uint64(index)] if index < text.size else _NEWLINE

    i = count = in_row = 0
    while i <= text.size:
        byte = at(i)
        if byte == _NEWLINE:
            if in_row and in_row != fields:
                return -1
            i, in_row = i + 1, 0
            continue
        if (byte == _SPACE) | (byte == _TAB) or (byte == _RETURN and at(i + 1) == _NEWLINE):
            i += 1
            continue
        negative = byte == _MINUS
        i += negative or byte == _PLUS
        first, whole, power = i, 0, 0
        while 0 <= at(i) - _ZERO <= 9:
            whole, i = 10 * whole + at(i) - _ZERO, i + 1
        digits = i - first
        if at(i) == _POINT:
            i += 1
            while 0 <= at(i) - _ZERO <= 9:
                whole, power, i = 10 * whole + at(i) - _ZERO, power - 1, i + 1
        digits -= power
        if at(i) == _E or at(i) == _CAPITAL_E:
            sign = -1 if at(i + 1) == _MINUS else 1
            first = i = i + 1 + (sign < 0 or at(i + 1) == _PLUS)
            exponent = 0
            while 0 <= at(i) - _ZERO <= 9:
                exponent, i = 10 * exponent + at(i) - _ZERO, i + 1
            if not 0 < i - first <= 3:
                return -1
            power += sign * exponent
        if at(i) > _SPACE or not 0 < digits <= MOST_DIGITS or abs(power) > MOST_POWER:
            return -1
        value = whole / _POWERS[-power] if power < 0 else whole * _POWERS[power]
        values[count] = -value if negative else value
        count, in_row = count + 1, in_row + 1
    return count
