"""The `gridrisk` command. Nothing numerical is imported until a verb runs."""

import atexit
import gc
import logging
import signal
import sys
from typing import Annotated

import typer

from gridrisk.cli.streams import make_streams_lenient
from gridrisk.cli.verb import Verb
from gridrisk.cli.verbs import (
    annual,
    assess,
    compare,
    estimate,
    example,
    fit,
    models,
    qgis_plugin,
    section,
    site,
    stack,
    validate,
)
from gridrisk.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
)
_fit = typer.Typer(no_args_is_help=True, help=fit.HELP)
app.add_typer(_fit, name="fit")
for _command in fit.COMMANDS:
    _fit.command(_command.name.removeprefix("fit_"), cls=Verb)(_command.callback())
for _verb in (
    estimate,
    stack,
    annual,
    assess,
    compare,
    site,
    section,
    validate,
    models,
    example,
    qgis_plugin,
):
    app.command(_verb.COMMAND.name.replace("_", "-"), cls=Verb)(_verb.COMMAND.callback())


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"gridrisk {__version__}")
        raise typer.Exit


@app.callback()
def _gridrisk(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Earthquake deaths, cell by cell, from a magnitude and an epicentre."""


def main() -> None:
    # Collecting during the imports and again at exit frees nothing, and takes a third of a run.
    gc.set_threshold(500_000, 50, 50)
    atexit.register(gc.freeze)
    make_streams_lenient()
    logging.getLogger("gridrisk").addHandler(logging.StreamHandler())
    logging.getLogger("gridrisk").setLevel(logging.INFO)
    # Leave by an exception, so that a half-built result is cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Typer builds every verb's options before it looks at the first word.
    named = [verb for verb in app.registered_commands if [verb.name] == sys.argv[1:2]]
    if named:
        app.registered_commands, app.registered_groups = named, []
    app(prog_name="gridrisk")
