"""The command `gridrisk example`."""

from typing import Any

import typer

from gridrisk.cli.command import Command, Positional, run
from gridrisk.cli.terminal import Summary, say
from gridrisk.cli.verbs import stack
from gridrisk.workflows.options.groups import FolderOptions


def _show(summary: Summary) -> None:
    if summary["kind"] == "stack":
        stack.show(summary)
        return
    say(summary["label"])
    say(
        f"{summary['meshes']:,} meshes, {summary['population']:,} people, "
        f"{summary['houses']:,} wooden houses"
    )
    say("In that folder, run: gridrisk assess study.toml --out result")


def _example(name: str, folder: str | None, out: str | None, **options: Any) -> None:
    if (folder is None) == (out is None):
        raise typer.BadParameter("name one folder, as in: gridrisk example tangshan my-folder")
    run("example", {"name": name, "out": folder or out, **options}, _show)


COMMAND = Command(
    "example",
    "Write a synthetic study or stack to run and edit; its README.txt has the commands.",
    FolderOptions,
    action=_example,
    arguments=(
        Positional("name", "NAME", "nagoya or tangshan"),
        Positional("folder", "DIR", "Where to write it.", required=False),
    ),
)
