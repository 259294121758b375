"""The command `gridrisk annual`."""

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import Summary, rounded, say, say_models, table
from gridrisk.workflows.options.verbs import AnnualOptions

ZONES_SHOWN, EVENTS_SHOWN = 10, 5
_EVENTS = "A table of lat, lon, magnitude, and annual_rate or return_period."


def _show(summary: Summary) -> None:
    yearly, events = summary["deaths_per_year"], summary["events"]
    if summary["label"]:
        say(summary["label"])
    counted = f"{events['count']:,} earthquake{'s' * (events['count'] != 1)}"
    say(f"{counted}, {_figures(events['rate_per_year'])} a year in all")
    say(
        f"Expected deaths per year: {_figures(yearly['expected'])} from the central tolls, "
        f"{_figures(yearly['with_scatter'])} with the model's scatter"
    )
    say("From shaking alone: deaths by tsunami, landslide and fire are NOT included.")
    say()
    table(
        ("Once in", "Central toll", "With scatter"),
        [
            (f"{row['years']:,} years", rounded(row["central"]), rounded(row["with_scatter"]))
            for row in summary["return_periods"]
        ],
    )
    if worst := events["worst"][:EVENTS_SHOWN]:
        table(
            ("Earthquake", "M", "Toll", "Deaths per year"),
            [(e["id"], f"{e['magnitude']:.1f}", rounded(e["deaths"]), _yearly(e)) for e in worst],
        )
    if zones := summary["zones"]:
        shown = sorted(zones[:-1], key=lambda zone: -zone["deaths_per_year"])[:ZONES_SHOWN]
        shown += zones[-1:] * (zones[-1]["population"] >= 0.5)
        cut = len(zones) - 1 > ZONES_SHOWN
        heading = f"Worst {ZONES_SHOWN} of {len(zones) - 1} zones" if cut else "Zone"
        table(
            (heading, "People", "Deaths per year"),
            [(zone["name"], rounded(zone["population"], 3), _yearly(zone)) for zone in shown],
        )
    say_models(summary)


def _yearly(row: Summary) -> str:
    return _figures(row["deaths_per_year"])


def _figures(number: float) -> str:
    """Round a mean to two figures. Unlike a toll, a mean below 1 still says something."""
    return rounded(number) if number >= 10 else f"{number:.2g}"


COMMAND = Command(
    "annual",
    "Map deaths per year, and how often a toll is exceeded, from earthquakes with rates.",
    AnnualOptions,
    _show,
    arguments=(Positional("events", "EVENTS.csv", _EVENTS),),
)
