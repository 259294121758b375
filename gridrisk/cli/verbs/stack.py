"""The command `gridrisk stack`."""

from gridrisk.cli.command import Command
from gridrisk.cli.terminal import Summary, say
from gridrisk.workflows.options.verbs import StackOptions


def show(summary: Summary) -> None:
    people, grid = summary["population"], summary["grid"]
    width, height = grid["cell_km"]
    crs = grid["crs"] if len(grid["crs"]) < 20 else "the input's CRS"
    if summary["label"]:
        say(summary["label"])
    say(f"People: {people['source']:,.0f} in the source, {people['total']:,.0f} on the grid")
    size = f"{grid['rows']:,} rows × {grid['columns']:,} columns"
    say(f"Grid: {size} of {width:.3g} × {height:.3g} km, {crs}")
    assumed = " (a generic mix, assumed: set --buildings)" * summary["buildings_assumed"]
    say(f"Building types: {', '.join(summary['building_types'])}{assumed}")
    if "files" not in summary:
        say("Nothing was written: add --out DIR to keep the stack.")


COMMAND = Command(
    "stack",
    "Put population, building types and soil on one grid, keeping every person.",
    StackOptions,
    show,
)
