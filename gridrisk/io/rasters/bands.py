"""Naming a raster's variables and bands, and finding the one that the user means."""

import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.files import archives

_LISTED = 24


def listing(names: Sequence[str]) -> str:
    """Join names for a message, leaving out the middle of a long list."""
    if len(names) > _LISTED:
        names = [*names[: _LISTED - 4], "…", *names[-3:]]
    return ", ".join(names)


def numbered(names: Sequence[str]) -> list[str]:
    """Return the names of bands, with its number for a band that has no name."""
    return [name or str(number) for number, name in enumerate(names, 1)]


def band_index(wanted: str, names: Sequence[str], aliases: Sequence[str], file: str) -> int:
    """Find a band by its name, by its number, or by a year or month that only its name holds."""
    names = numbered(names)
    for known in (names, aliases):
        if wanted in known:
            return known.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    found = [index for index, name in enumerate(names) if fold(name) == fold(wanted)]
    if not found and (date := re.fullmatch(r"(\d{4})(?:[-/.](\d\d?))?(?:[-/.](\d\d?))?", wanted)):
        start = "-".join(part.zfill(2) for part in date.groups() if part)
        for known in (names, aliases):
            found = found or [
                index
                for index, name in enumerate(known)
                if re.search(rf"(?<!\d){start}(?!\d)", name)
            ]
    if len(found) > 1:
        raise GridriskError(
            f"{file} has {len(found)} bands that '{wanted}' could mean: "
            f"{listing([names[index] for index in found])}. Give one of those in full."
        )
    if found:
        return found[0]
    if len(names) > _LISTED:
        raise GridriskError(f"{file}: Unknown band '{wanted}'. Choose from: {listing(names)}.")
    raise GridriskError(f"{file}: {unknown_name('band', wanted, names)}")


def pick_variable(addresses: list[str], wanted: list[str], path: Path, notes: Notes) -> str:
    """Return GDAL's address of the variable that is meant, and remove its name from `wanted`."""
    known = {address.rsplit(":", 1)[-1].strip('/"'): address for address in addresses}
    maps = [name for name in known if not name.endswith(("_bnds", "_bounds"))]
    asked = [*wanted[:1], archives.named_member(path)]
    found = [name for name in known if name in asked]
    found = found or [name for name in maps if wanted and name.lower() == wanted[0].lower()]
    if found and wanted and found[0].lower() == wanted[0].lower():
        del wanted[0]
    if not found and len(maps) != 1:
        raise GridriskError(
            f"{path} holds several variables ({', '.join(maps)}). Choose one as {path}::NAME, "
            f"or one year of it as {path}::NAME::2020."
        )
    name = (found or maps)[0]
    if others := [other for other in maps if other != name]:
        notes.assume("layers.one_variable", file=path.name, name=name, others=listing(others))
    return known[name]


def names_along(layer: xr.DataArray, dims: Sequence[object]) -> list[str]:
    """Name each step along the dimensions that are not the map's. The last varies fastest."""
    steps = [_steps(layer, dim) for dim in dims]
    return [" ".join(filter(None, names)) for names in itertools.product(*steps)]


def _steps(layer: xr.DataArray, dim: object) -> list[str]:
    size = layer.sizes[dim]
    # GPW numbers its layers, and lists the years of the first ones in the variable's name.
    years = re.search(r"\((\d{4}(?:, ?\d{4})+)\)", str(layer.name))
    if years and dim == "raster":
        return [*re.findall(r"\d+", years[1]), *[""] * size][:size]
    return labels(layer[dim]) if dim in layer.coords else [""] * size


def labels(axis: xr.DataArray) -> list[str]:
    """Write the values of a coordinate as text, with times as ISO dates."""
    values, unit = np.atleast_1d(axis.values), str(axis.attrs.get("units", ""))
    if (since := re.match(r"(\w+) since (\d{1,4})-?(\d\d?)?", unit)) and values.dtype.kind in "iuf":
        if since[1] in ("years", "year", "months", "month"):
            # These are of no fixed length, so libraries refuse to decode them.
            yearly, start = since[1][0] == "y", 12 * int(since[2]) + int(since[3] or 1) - 1
            months = np.floor(start + values * (12 if yearly else 1)).astype(int)
            return [f"{m // 12}" if yearly else f"{m // 12}-{m % 12 + 1:02}" for m in months]
        with suppress(ValueError, OverflowError):
            import cftime  # comes with netCDF4

            values = cftime.num2date(values, unit, axis.attrs.get("calendar", "standard"))
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, "s")
    if values.dtype.kind == "f":
        return [f"{value:.10g}" for value in values]
    texts = (
        value.decode(errors="replace") if isinstance(value, bytes) else value for value in values
    )
    return [re.sub(r"[T ]00:00:00$", "", str(text)) for text in texts]
