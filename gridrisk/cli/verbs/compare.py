"""The command `gridrisk compare`."""

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import Summary, say, table
from gridrisk.cli.verbs.assess import count, fold_files
from gridrisk.workflows.options.verbs import CompareOptions


def _show(summary: Summary) -> None:
    if summary["label"]:
        say(summary["label"])
    say(f"{summary['plan']} against {summary['base']}, on {summary['meshes']:,} meshes\n")
    table(
        ("Scenario", "Houses lost", "Houses saved", "Deaths", "Lives saved"),
        (
            (
                name,
                count(found["base"]["lost"]),
                count(found["houses_saved"]),
                count(found["base"]["deaths"]),
                count(found["lives_saved"]),
            )
            for name, found in summary["scenarios"].items()
        ),
    )
    say("Deaths follow destroyed houses alone, so a measure against fire saves houses only.")
    if "files" not in summary:
        say("Nothing was written: add --out DIR for the savings by mesh.")
    fold_files(summary)


COMMAND = Command(
    "compare",
    "Show the houses and lives that a plan saves, from two studies of the same city.",
    CompareOptions,
    _show,
    arguments=(
        Positional("base", "BASE.toml", "The city as it is."),
        Positional("plan", "PLAN.toml", "The city with the measure."),
    ),
)
