"""The decorator that gives a public function its declared options, and checks their values."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.workflows.options.kinds import TEXT, Declared, Kind, declared

P = ParamSpec("P")
R = TypeVar("R")


def verb(**arguments: Kind) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Decorate a function that ends in ``**options: Unpack[SomeOptions]``.

    The function receives the options that were given and not None, and the declared defaults of
    the others. Its signature lists each option, and so does its docstring, in place of a line
    that reads ``**options``. `arguments` are the kinds of the parameters that come before them.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        *leading, rest = inspect.signature(function).parameters.values()
        options = declared(get_args(rest.annotation)[0])
        names = [parameter.name for parameter in leading]

        @wraps(function)
        def call(*args: Any, **kwargs: Any) -> R:
            own = {name: kwargs.pop(name) for name in names if name in kwargs}
            for parameter in leading:
                value = (dict(zip(names, args, strict=False)) | own).get(
                    parameter.name, parameter.default
                )
                if value is not parameter.default:
                    _check_type(parameter.name, value, arguments[parameter.name])
            return function(*args, **own, **checked(options, kwargs))

        keywords = [
            inspect.Parameter(
                each.name,
                rest.KEYWORD_ONLY,
                default=rest.empty if each.required else each.option.default,
            )
            for each in options
        ]
        bare = [parameter.replace(annotation=rest.empty) for parameter in leading]
        call.__signature__ = inspect.Signature([*bare, *keywords])  # type: ignore[attr-defined]
        call.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(
            "**options", _documented(options)
        )
        return call

    return decorate


def checked(options: list[Declared], values: Mapping[str, Any]) -> dict[str, Any]:
    """Check values against their declarations, drop those that are None, and add the defaults."""
    names = [each.name for each in options]
    for name in values.keys() - names:
        raise TypeError(str(unknown_name("argument", name, names)))
    found = {}
    for name, kind, about, required in options:
        if required and name not in values:
            raise TypeError(f"The argument '{name}' is required.")
        if (value := values.get(name)) is not None or required:
            _check_type(name, value, kind)
            if about.needs and values.get(about.needs) is None:
                raise GridriskError(f"{option(name)} needs {option(about.needs)}.")
            found[name] = str(value) if kind is TEXT else value
        elif about.default is not None:
            found[name] = about.default
    return found


def _check_type(name: str, value: object, kind: Kind) -> None:
    if not kind.accepts(value):
        found = type(value).__name__ + f" ({value!r:.40})" * isinstance(value, str | int | float)
        raise GridriskError(
            f"{option(name)} cannot be of type {found}. It takes: {kind.described}."
        )


def _documented(options: Iterable[Declared]) -> str:
    """Write the options as entries of a NumPy docstring's Parameters."""
    return "\n".join(
        f"{name} : {kind.described}{', optional' * (not required)}\n"
        + textwrap.fill(about.help, 96, initial_indent="    ", subsequent_indent="    ")
        for name, kind, about, required in options
    )
