"""A progress bar on stderr, for a workflow's `progress(what, done, total)` callback."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from gridrisk.cli.terminal import printable


@contextmanager
def progress_report() -> Iterator[Callable[[str, int, int], None] | None]:
    """Yield a verb's `progress` callback, or None if stderr is not a terminal.

    A bar appears at the first step of a stage and is erased at its last, so results can be printed
    inside the block. With GRIDRISK_PROGRESS=lines, which the QGIS plugin sets, each step prints a
    line.
    """
    if os.environ.get("GRIDRISK_PROGRESS") == "lines":
        yield _line
        return
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("")

    def report(what: str, done: int, total: int) -> None:
        if not bar.live.is_started:
            bar.reset(task, description=what, total=total)
            bar.start()
        bar.update(task, description=what, completed=done, total=total)
        if done >= total:
            bar.stop()

    try:
        yield report
    finally:
        bar.stop()


def _line(what: str, done: int, total: int) -> None:
    typer.echo(f"Progress: {done}/{total} {printable(what)}", err=True)
