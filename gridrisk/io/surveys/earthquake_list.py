"""Reading a list of earthquakes to fit at once: a TOML file of [[earthquake]] tables."""

import math
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.models.source import FORMAT
from gridrisk.io.config.toml_text import read_toml
from gridrisk.io.files import archives
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.sources import split_name
from gridrisk.io.tables import numerals
from gridrisk.io.times.dates import parse_time

MAX_EARTHQUAKES = 500
NUMBERS = ("magnitude", "lat", "lon", "depth", "density", "azimuth", "axis_ratio")
JOINED = ("population", "buildings", "site", "vs30")
FILES = (
    *("zones", "event", "shakemap", "stack", "population", "buildings", "building_codes"),
    *("site", "vs30", "site_table", "attenuation"),
)


def read_earthquakes(
    source: PathLike, keys: Collection[str], reading: Reading
) -> list[dict[str, Any]]:
    """Read each earthquake's options. Their paths are relative to the list."""
    path = reading.file("earthquakes", source)
    fields = read_toml(path, reading)
    if (version := fields.pop("format", FORMAT)) != FORMAT:
        raise GridriskError(f"{path} has format {version!r}; this gridrisk reads format {FORMAT}.")
    entries = fields.pop("earthquake", None)
    if fields or not isinstance(entries, list) or not 0 < len(entries) <= MAX_EARTHQUAKES:
        raise GridriskError(
            f"{path} must hold from 1 to {MAX_EARTHQUAKES} [[earthquake]] tables and nothing "
            "else. Options that they share go on the command line."
        )
    earthquakes = []
    for number, entry in enumerate(entries, 1):
        where = f"{path}, earthquake {number}"
        if not isinstance(entry, dict) or "zones" not in entry:
            raise GridriskError(f"{where} needs 'zones', a file of polygons with deaths.")
        options = {key.replace("-", "_"): value for key, value in entry.items()}
        if len(options) < len(entry):
            raise GridriskError(f"{where} has a key twice, with - and with _. Keep one.")
        for key, value in options.items():
            if key not in keys:
                raise GridriskError(f"{where}: {unknown_name('key', key, keys)}")
            options[key] = _checked(key, value, where)
            if key in FILES and isinstance(value, list):
                options[key] = [_beside(path, key, name) for name in value]
            elif key in FILES and isinstance(value, str):
                options[key] = _beside(path, key, value)
        earthquakes.append(options)
    return earthquakes


def _beside(path: Path, key: str, name: str) -> str:
    # A name that is not a file may be a model's name, a mix of buildings or a number.
    is_file = os.path.exists(archives.container(path.parent / split_name(name)[0]))  # noqa: PTH110
    return str(path.parent / name) if is_file or key in FILES[:5] else name


def _checked(key: str, value: Any, where: str) -> Any:
    """Check that a value has the type that its key needs, and return it as the option takes it."""
    is_number = type(value) in (int, float)
    if key in ("lat", "lon") and isinstance(value, str):
        angle = numerals.degrees(value, "NS" if key == "lat" else "EW")
        if not math.isnan(angle):
            return angle
    if key in JOINED and isinstance(value, list) and {type(name) for name in value} == {str}:
        return value
    if key in NUMBERS or (key in ("site", "vs30") and is_number):
        if not is_number:
            raise GridriskError(f"{where}: '{key}' must be a number, not {value!r}.")
        return float(value)
    if key == "time":
        try:
            parse_time(value)
        except GridriskError as error:
            raise GridriskError(f"{where}: {error}") from error
        return str(value)
    if not isinstance(value, str):
        raise GridriskError(f"{where}: '{key}' must be text in quotes, as on the command line.")
    return value
