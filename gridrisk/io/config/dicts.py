"""Settings that a caller gives as a dict, in place of a TOML file."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.hazard.site.profile import SoilProfile
from gridrisk.hazard.source.fault import Fault
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.toml_text import read_toml
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.reading import PathLike, Reading

SettingsInput = PathLike | Mapping[str, Any]

_DEEPEST = 12
_TAKES_A_FILE = re.compile(
    r"meshes|soil|curves|layers\.[^.]+(\.file)?|ground\.(soil_names|spectrum)|section\.file"
    r"|scenario\.(fault|pga)|fire\.(breaks|ignitions)"
)


@dataclass
class Settings:
    """The keys of a TOML file or a dict. `path` names either in messages.

    Where a dict held an object in place of a file, `keys` has a name for it instead, and `objects`
    has the object by that name.
    """

    path: Path
    keys: dict[str, Any] = field(default_factory=dict)
    objects: dict[str, Any] = field(default_factory=dict)


def read_settings(source: SettingsInput, role: str, reading: Reading, name: str = "") -> Settings:
    """Read a TOML file or copy a dict, and record it among the run's inputs as `role`.

    Messages call a dict by the `name` of its argument, if that is not the role.
    """
    if isinstance(source, FramePath):
        raise GridriskError(f"`{role}` must be a path or a dict, not a DataFrame.")
    if not isinstance(source, Mapping):
        path = reading.file(role, source)
        return Settings(path, read_toml(path, reading))
    settings = Settings(Path(f"the `{name or role}` dict"))
    settings.keys = _plain(source, (), settings)
    reading.record(role, settings.path.name, repr(settings.keys))
    return settings


def _plain(value: Any, place: tuple[str, ...], settings: Settings) -> Any:
    """Copy a value as TOML would hold it. A key whose value is None is left out."""
    if len(place) > _DEEPEST:
        raise GridriskError(f"{settings.path}: '{place[0]}' is nested too deeply.")
    if place[:1] == ("layers",) and isinstance(value, np.ndarray | pd.Series):
        raise GridriskError(
            f"{settings.path}: '{'.'.join(place)}' has values without places. Make them a column "
            "of 'meshes', or give a DataFrame with mesh codes."
        )
    if place in (("scenario",), ("section",), ("layer",)) and isinstance(value, Mapping):
        value = [value]
    if isinstance(value, Fault):
        raise GridriskError(f"{settings.path}: give a Fault as the `rupture` of a Source.")
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    stands_for_toml = isinstance(value, Mapping) and (
        place == ("curves",) or (place[:1], place[2:]) == (("section",), ("file",))
    )
    if stands_for_toml or isinstance(value, pd.DataFrame | xr.DataArray | Source | SoilProfile):
        key = "".join(part if part.startswith("[") else f".{part}" for part in place)[1:]
        if not _TAKES_A_FILE.fullmatch(re.sub(r"\[\d+\]", "", key)):
            raise GridriskError(f"{settings.path}: '{key}' cannot be a {type(value).__name__}.")
        name = f"the `{key}` {type(value).__name__}"
        settings.objects[name] = (
            FramePath.of(value, key) if isinstance(value, pd.DataFrame) else value
        )
        return name
    if isinstance(value, Mapping):
        given = ((str(key), each) for key, each in value.items() if each is not None)
        return {key: _plain(each, (*place, key), settings) for key, each in given}
    if isinstance(value, list | tuple):
        return [_plain(each, (*place, f"[{n}]"), settings) for n, each in enumerate(value, 1)]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
