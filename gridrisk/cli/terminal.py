"""What the verbs share in printing: errors, warnings, rounded numbers and tables."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer

from gridrisk.core.errors import GridriskError, GridriskWarning

Summary = dict[str, Any]


@contextmanager
def user_errors() -> Iterator[None]:
    """Turn an error in the user's input into a short message and exit status 2."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GridriskWarning)  # printed from the summary
            yield
    except (GridriskError, MemoryError) as error:
        message = str(error)
        if isinstance(error, MemoryError):
            message = "The grid does not fit in memory. Choose a larger cell size with --cell."
        typer.echo(f"Error: {printable(message)}", err=True)
        raise typer.Exit(2) from error


def printable(text: str) -> str:
    """Replace control characters, so that a name from a user's file cannot steer the terminal."""
    return "".join(" " if c != "\n" and (c < " " or "\x7f" <= c <= "\x9f") else c for c in text)


def say(text: str = "") -> None:
    typer.echo(printable(text))


def say_models(summary: Summary) -> None:
    used = (f"{model['name']} ({kind})" for kind, model in summary["models"].items() if model)
    say(f"Models: {', '.join(used)}")


def rounded(number: float, figures: int = 2) -> str:
    """Format a count with only a few significant figures."""
    if number < 1:
        return "under 1" if number >= 0.005 else "0"
    return f"{round(number, min(0, figures - 1 - math.floor(math.log10(number)))):,.0f}"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print a table whose first `left` columns are text and whose others are numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        grid.add_column(header, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    console.print(grid)
    console.print()
