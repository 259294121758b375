"""Build a command from a verb's declared options, run the verb, and print its summary."""

import inspect
import json
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

import typer

import gridrisk
from gridrisk.cli.progress import progress_report
from gridrisk.cli.terminal import Summary, printable, say, user_errors
from gridrisk.core.caller import flag
from gridrisk.core.notes import CALLER_WARNINGS, Notes
from gridrisk.workflows.options.kinds import DEGREES, Declared, declared

_JSON = typer.Option(
    "--json", help="Print the summary as JSON, alone on stdout.", rich_help_panel="Files"
)


class Positional(NamedTuple):
    """A value that is given by its position on the command line."""

    name: str
    metavar: str
    help: str
    required: bool = True


class Command(NamedTuple):
    """A verb on the command line. `name` is that of its Python function.

    `show` prints the verb's summary. A command that does something else than call the function
    has an `action` instead, which is given the arguments and the options by name.
    """

    name: str
    help: str
    options: type
    show: Callable[[Summary], None] | None = None
    arguments: tuple[Positional, ...] = ()
    action: Callable[..., None] | None = None

    def callback(self) -> Callable[..., None]:
        """Return the function from whose signature typer builds the command."""

        def call(**values: Any) -> None:
            values = {name: _one_or_several(value) for name, value in values.items()}
            if self.action:
                return self.action(**values)
            assert self.show
            if "progress" not in self.options.__annotations__:
                return run(self.name, values, self.show)
            with progress_report() as progress:
                return run(self.name, {**values, "progress": progress}, self.show)

        parameters = [
            *map(_argument, self.arguments),
            *(_option(each) for each in declared(self.options) if each.kind.parsed_as),
            _parameter("as_json", bool, _JSON, False),
        ]
        call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        call.__doc__ = self.help
        return call


def run(verb: str, values: dict[str, Any], show: Callable[[Summary], None]) -> None:
    """Call the Python function of a verb with the command's values, and print its summary."""
    values = {name: value for name, value in values.items() if value is not None}
    as_json = values.pop("as_json")
    with user_errors():
        summary: Summary = dict(gridrisk.summary(getattr(gridrisk, verb)(**values)))
    # A verb that reads no file has not noted what was wrong with its command line.
    missed = [note for note in CALLER_WARNINGS.get() if note not in summary.get("warnings", ())]
    if missed:
        summary["warnings"] = [*missed, *summary.get("warnings", ())]
        if "notes" in summary:
            summary["notes"]["warnings"][:0] = Notes(missed).summary()["notes"]["warnings"]
    if as_json:
        typer.echo(json.dumps(summary, indent=2))
    else:
        show(summary)
        for message in summary.get("assumptions", ()):
            say(f"Assumed: {message}")
        if "files" in summary:
            say(f"Wrote {values['out']}: {', '.join(summary['files'])}")
    for message in summary.get("warnings", ()):
        typer.echo(f"Warning: {printable(message)}", err=True)


def _parameter(name: str, parsed_as: Any, about: Any, default: Any) -> inspect.Parameter:
    hint: Any = Annotated[parsed_as if default is not None else parsed_as | None, about]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def _argument(argument: Positional) -> inspect.Parameter:
    about = typer.Argument(help=argument.help, metavar=argument.metavar, show_default=False)
    default = inspect.Parameter.empty if argument.required else None
    return _parameter(argument.name, str, about, default)


def _option(each: Declared) -> inspect.Parameter:
    name, kind, option, required = each

    def degrees(text: str) -> float:  # older versions of click need a parser that has a name
        return _degrees("NS" if name == "lat" else "EW", text)

    about = typer.Option(
        flag(name),
        help=option.help,
        metavar=option.metavar,
        rich_help_panel=option.panel,
        show_default=False,
        parser=degrees if kind is DEGREES else None,
    )
    default = False if kind.parsed_as is bool else None
    return _parameter(name, kind.parsed_as, about, inspect.Parameter.empty if required else default)


def _degrees(hemispheres: str, text: str) -> float:
    with suppress(ValueError):
        return float(text)
    from gridrisk.io.tables.numerals import degrees  # numerical, so not for --help

    if math.isnan(value := degrees(text, hemispheres)):
        raise typer.BadParameter(
            f"{text!r} is not a number of degrees such as 37.2, 37.2{hemispheres[0]} or "
            f"37°12'{hemispheres[1]}."
        )
    return value


def _one_or_several(value: Any) -> Any:
    """Give an option that may be repeated as None, its one value, or a list of them."""
    if not isinstance(value, list | tuple):
        return value
    return list(value) if len(value) > 1 else next(iter(value), None)
