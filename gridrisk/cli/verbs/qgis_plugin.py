"""The command `gridrisk qgis-plugin`."""

from typing import Annotated, Required, TypedDict

import typer

from gridrisk.cli.command import Command
from gridrisk.cli.terminal import say, user_errors
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.groups import FILES
from gridrisk.workflows.options.kinds import Option


class _Options(TypedDict):
    out: Required[
        Annotated[kinds.Path, Option(FILES, "The folder for the zip, or its name.", "DIR|FILE.zip")]
    ]
    overwrite: Annotated[kinds.Flag, Option(FILES, "Replace an earlier zip.")]


def _build(out: str, overwrite: bool, as_json: bool) -> None:
    from gridrisk.core.stamp import stamp, to_json
    from gridrisk.workflows.qgis_plugin import build_plugin

    with user_errors():
        path = build_plugin(out, overwrite)
    if as_json:
        typer.echo(to_json({**stamp("qgis-plugin"), "zip": str(path)}))
    else:
        say(f"Wrote {path}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")


COMMAND = Command(
    "qgis_plugin",
    "Build the QGIS plugin, which adds Estimate and Assess to the Processing toolbox.",
    _Options,
    action=_build,
)
