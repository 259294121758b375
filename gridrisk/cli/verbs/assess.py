"""The command `gridrisk assess`."""

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import Summary, rounded, say, table
from gridrisk.workflows.options.verbs import AssessOptions

ZONES_SHOWN = 10
MESHES_SHOWN = 5


def count(number: float | None) -> str:
    """Round a count, which may be unknown or negative, for the terminal."""
    if number is None:
        return "unknown"
    text = rounded(abs(number))
    return f"-{text}" if number <= -1 else "0" if number < 0 else text


def fold_files(summary: Summary) -> None:
    """Name a scenario's folder in place of its two dozen files."""
    if "files" in summary:
        tops = ("".join(name.partition("/")[:2]) for name in summary["files"])
        summary["files"] = list(dict.fromkeys(tops))


def _show(summary: Summary) -> None:
    if summary["label"]:
        say(summary["label"])
    say(f"{summary['meshes']:,} meshes with {summary['houses'] or 0:,.0f} wooden houses\n")
    table(
        ("Scenario", "Peak gal", "Destroyed", "Outbreaks", "Burned", "Deaths", "Range"),
        (
            (
                name,
                f"{found['pga_gal']['max']:,.0f}",
                *(count(found[loss]) for loss in ("destroyed", "outbreaks", "burned", "deaths")),
                " to ".join(dict.fromkeys(map(count, found["deaths_range"] or ()))),
            )
            for name, found in summary["scenarios"].items()
        ),
    )
    say("Burned houses are besides the destroyed. Deaths follow the destroyed alone; their range")
    say("is the law's error on four past earthquakes, if the destroyed houses are right.\n")
    _show_worst(summary["worst"], summary["risk"]["highest_possible"])
    if "files" not in summary:
        say("Nothing was written: add --out DIR for the maps and tables.")
    fold_files(summary)


def _show_worst(worst: Summary, possible: int) -> None:
    say(f"Risk score in each mesh's worst scenario, out of {possible}:")
    if zones := [zone for zone in worst["zones"] if zone["mean_score"] is not None]:
        cut = len(zones) > ZONES_SHOWN
        table(
            (
                f"Worst {ZONES_SHOWN} of {len(zones)} zones" if cut else "Zone",
                "Driver",
                "Mean",
                "Max",
            ),
            (
                (
                    zone["name"],
                    zone["driver"],
                    f"{zone['mean_score']:.1f}",
                    f"{zone['max_score']:g}",
                )
                for zone in zones[:ZONES_SHOWN]
            ),
            left=2,
        )
    table(
        ("Riskiest meshes", "Zone", "Scenario", "Driver", "Score"),
        (
            (
                str(row["mesh"]),
                row["zone"],
                row["scenario"],
                row["driver"],
                f"{row['risk_score']:g}",
            )
            for row in worst["riskiest"][:MESHES_SHOWN]
        ),
        left=4,
    )


COMMAND = Command(
    "assess",
    "Map a city's destroyed houses, fires, deaths and comprehensive risk on 500 m meshes.",
    AssessOptions,
    _show,
    arguments=(
        Positional(
            "study", "STUDY.toml", "A study file; `gridrisk example nagoya DIR` writes one."
        ),
    ),
)
