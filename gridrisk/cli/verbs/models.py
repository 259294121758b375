"""The command `gridrisk models`."""

import json
from typing import Any

import typer

import gridrisk
from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import printable, say, user_errors
from gridrisk.workflows.options.verbs import ModelsOptions

_RANGES = {
    "magnitude": "M {} to {}",
    "depth_km": "depth {} to {} km",
    "distance_km": "distance {} to {} km",
    "intensity": "intensity {} to {}",
}


def _models(name: str | None, kind: str | None, as_json: bool) -> None:
    with user_errors():
        rows = gridrisk.models(name, kind=kind).to_dict("records")
    for message in (text for row in rows for text in row["warnings"]):
        typer.echo(f"Warning: {printable(message)}", err=True)
    if as_json:
        typer.echo(json.dumps({"format": 1, "models": rows}, indent=2))
        return
    for row in rows:
        lines = [
            f"{row['name']} ({row['kind']}, {row['scale']})",
            f"  Formula: {row['formula']}",
            f"  Source:  {row['source']} ({row['provenance']})",
            f"  Valid:   {_valid(row['valid'])}",
        ]
        # With a name, the output is itself a model file.
        say("\n".join([*(f"# {line}" for line in lines), row["toml"]] if name else lines) + "\n")
    if name and len(rows) > 1:
        typer.echo(f"Several models are called {name}; --kind prints one alone.", err=True)


def _valid(valid: dict[str, Any]) -> str:
    spans = [
        text.format(*(f"{v:g}" for v in valid[key]))
        for key, text in _RANGES.items()
        if key in valid
    ]
    if places := valid.get("places"):
        spans.append(f"within {valid['within_km']:g} km of {len(places)} place(s)")
    return f"{', '.join(spans)} ({valid['provenance']})" if spans else "not stated"


COMMAND = Command(
    "models",
    "List the models with formula, source and valid range; with a name, print its TOML file.",
    ModelsOptions,
    arguments=(Positional("name", "[NAME]", "A model's name or file.", required=False),),
    action=_models,
)
