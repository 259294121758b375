"""How an option is declared: the kind of value that it takes, and its description."""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    NamedTuple,
    Required,
    TypeAlias,
    get_args,
    get_origin,
)

if TYPE_CHECKING:
    from datetime import date

    import numpy as np
    import pandas as pd
    import xarray as xr
    from pyproj import CRS

    from gridrisk.core.models.model import Model
    from gridrisk.hazard.source.source import Source

    PathLike = str | os.PathLike[str]
    OneLayer: TypeAlias = PathLike | xr.DataArray | pd.DataFrame
    AnyLayer: TypeAlias = OneLayer | Sequence[OneLayer]


@dataclass(frozen=True)
class Kind:
    """What an option accepts in Python, and the type that the command line parses it as."""

    described: str
    accepts: Callable[[object], bool]
    parsed_as: Any = str


@dataclass(frozen=True)
class Option:
    """The description of an option. `needs` names another without which it means nothing."""

    panel: str
    help: str
    metavar: str | None = None
    default: Any = None
    needs: str | None = None


class Declared(NamedTuple):
    """One option of a verb, as its TypedDict declares it."""

    name: str
    kind: Kind
    option: Option
    required: bool


def declared(options: type) -> list[Declared]:
    """List the options of a TypedDict, those of its groups first."""
    found = []
    for name, hint in options.__annotations__.items():
        required = get_origin(hint) is Required
        _, kind, option = get_args(get_args(hint)[0] if required else hint)
        found.append(Declared(name, kind, option, required))
    return found


def _is(*classes: type | str) -> Callable[[object], bool]:
    """Make a test for these classes. One that is given by its name need not be imported."""
    names = {each for each in classes if isinstance(each, str)}
    types = tuple(each for each in classes if not isinstance(each, str))
    return lambda value: (
        isinstance(value, types) or any(base.__name__ in names for base in type(value).__mro__)
    )


def _either(*tests: Callable[[object], bool]) -> Callable[[object], bool]:
    return lambda value: any(test(value) for test in tests)


def _list_of(test: Callable[[object], bool]) -> Callable[[object], bool]:
    """Make a test for a collection. An iterator can be read once only, so its items are trusted."""

    def accepts(value: object) -> bool:
        if isinstance(value, list | tuple | set | frozenset):
            return all(map(test, value))
        return hasattr(value, "__next__") or _is("ndarray", "dict_keys", "dict_values")(value)

    return accepts


def _number(value: object) -> bool:
    is_scalar = hasattr(value, "__float__") and getattr(value, "ndim", 0) == 0
    return is_scalar and not (_is(str, bytes, complex, "bool", "datetime64")(value))


def _flag(value: object) -> bool:
    return _is(numbers.Integral, "bool")(value) and value in (0, 1)


_path = _is(str, os.PathLike)
_table = _either(_path, _is("DataFrame"))
_one_layer = _either(_table, _is("DataArray"))
_layer = _either(_one_layer, _list_of(_one_layer))
_SEVERAL = list[str]
_LAYER = "path, DataArray, DataFrame, GeoDataFrame, or a list of these"

TEXT = Kind("str", _either(_is(str), _number))
NUMBER, WHOLE = Kind("float", _number, float), Kind("int", _number, int)
FLAG = Kind("bool", _flag, bool)
DEGREES = Kind("float or str", TEXT.accepts, float)
PATH = Kind("path", _path)
TABLE = Kind("path, DataFrame or GeoDataFrame", _table)
MODEL = Kind("name, path, model or the result of a fit", _either(_table, _is("Model", Mapping)))
SOIL = Kind("path, DataFrame or SoilProfile", _either(_table, _is("SoilProfile")))
SETTINGS = Kind("path or dict", _either(_path, lambda v: _is(Mapping)(v) and not _is("Dataset")(v)))
EVENT_SET = Kind(
    "path, DataFrame, GeoDataFrame, or a list of (Source, annual rate)",
    _either(_table, _is(list, tuple)),
)
TOLLS = Kind("path, GeoDataFrame or list of dict", _either(_table, _list_of(_is(Mapping))))

Text = Annotated[str | None, TEXT]
# These three are for an option that is required or has a default, and so is never None.
Choice = Annotated[str, TEXT]
Real = Annotated[float, NUMBER]
Count = Annotated[int, WHOLE]
Flag = Annotated[bool, FLAG]
Number = Annotated[float | None, NUMBER]
Whole = Annotated[int | None, WHOLE]
Degrees = Annotated[float | str | None, DEGREES]
Names = Annotated[
    str | Iterable[str] | None,
    Kind("str or list of str", _either(_is(str), _list_of(_is(str))), _SEVERAL),
]
Time = Annotated[
    "str | date | np.datetime64 | None",
    Kind("str, date or datetime", _either(_is(str, "date", "datetime64"), _number)),
]
Crs = Annotated["str | int | CRS | None", Kind("str, int or CRS", _is(str, numbers.Real, "CRS"))]
Path = Annotated["PathLike | None", PATH]
Table = Annotated["PathLike | pd.DataFrame | None", TABLE]
Stack = Annotated[
    "PathLike | xr.Dataset | None", Kind("path or Dataset", _either(_path, _is("Dataset")))
]
Layer = Annotated["AnyLayer | None", Kind(_LAYER, _layer, _SEVERAL)]
LayerOrNumber = Annotated[
    "float | AnyLayer | None", Kind(f"float, {_LAYER}", _either(_number, _layer), _SEVERAL)
]
LayerOrMix = Annotated[
    "Mapping[str, float] | AnyLayer | None",
    Kind(f"dict, {_LAYER}", _either(_is(Mapping, "Series"), _layer), _SEVERAL),
]
Mix = Annotated[str | Mapping[str, float] | None, Kind("dict or str", _is(str, Mapping, "Series"))]
Pair = Annotated[
    str | tuple[float, float] | None,
    Kind("pair of float or str", _either(_is(str), _list_of(_number))),
]
ShakingMap = Annotated["OneLayer | None", Kind("path, DataArray or GeoDataFrame", _one_layer)]
Earthquake = Annotated[
    "PathLike | pd.DataFrame | Source | None",
    Kind("path, DataFrame or Source", _either(_table, _is("Source"))),
]
AnyModel = Annotated["PathLike | Model | pd.DataFrame | Mapping[str, Any] | None", MODEL]
Progress = Annotated[Callable[[str, int, int], None] | None, Kind("callable", callable, None)]
