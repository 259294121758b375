"""The command `gridrisk validate`."""

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import Summary, rounded, say, say_models, table
from gridrisk.workflows.options.verbs import ValidateOptions

CATALOGUE_HELP = "A table of time, lat, lon, depth_km, magnitude, deaths and, optionally, id."
_CLASSES = {
    "deaths_100_or_more": "100 deaths or more",
    "any_deaths": "Any deaths",
    "no_deaths": "No deaths",
    "expected_100_or_more": "Estimate of 100 or more",
    "all": "All",
}
_TITLES = {
    "13": "Table 13: Turkey, with buildings from the census",
    "14": "Table 14: Turkey, with buildings from field surveys",
}


def _show_catalogue(summary: Summary) -> None:
    say_models(summary)
    show_scores(summary)


def show_scores(summary: Summary) -> None:
    say("The ratio is (estimate + 0.5)/(toll + 0.5).")
    say()
    keys = ("within_tenfold", "within_threefold", "within_range")
    table(
        ("Earthquakes", "Number", "Within 10×", "Within 3×", "In 70 % range"),
        (
            (
                _CLASSES[name],
                f"{row['events']:,}",
                *(f"{100 * row[key]:.1f} %" if row["events"] else "–" for key in keys),
            )
            for name, row in summary["scores"].items()
        ),
    )
    for side, events in summary["worst"].items():
        if events:
            table(
                (f"Furthest {side.replace('_', ' ')}", "Date", "M", "Estimate", "Reported"),
                (
                    (
                        e["id"],
                        (e["time"] or "")[:10],
                        f"{e['magnitude']:g}",
                        rounded(e["expected"]),
                        f"{e['reported']:,.0f}",
                    )
                    for e in events
                ),
                left=2,
            )


def _show_paper(summary: Summary) -> None:
    tables = summary["tables"]
    _cases("Table 16: the 17 case studies", summary["events"])
    for event in summary["events"]:
        if event["note"]:
            say(f"{event['name']}: {event['note']}")
    say()
    for name, title in _TITLES.items():
        _cases(title, tables[name])
    italy = [{**tables[f"4.7 {kind}"][0], "id": f"all {kind}"} for kind in ("stone", "concrete")]
    _cases("Section 4.7: Italy 1980", italy)
    say("Table 8: San Salvador 1986")
    rows = ((row["type"], f"{row['expected']:,.0f}", f"{row['paper']:,}") for row in tables["8"])
    table(("Building type", "Ours", "Paper"), rows)
    say("log10(calculated / reported), mean ± sd. Table 16 counts tolls over 1,000.")
    table(
        ("Table", "Events", "Ours", "Paper"),
        (
            (
                name.removeprefix("table_"),
                str(s["ours"]["events"]),
                _spread(s["ours"]),
                _spread(s["paper"]),
            )
            for name, s in summary["scores"].items()
        ),
    )


def _cases(title: str, events: list[Summary]) -> None:
    say(title)
    table(
        ("Earthquake", "Ours", "70 % range", "Paper", "Reported"),
        (
            (
                e["id"],
                f"{e['expected']:,.0f}",
                f"{e['low']:,.0f} to {e['high']:,.0f}",
                f"{e['paper']:,}",
                f"{e['reported']:,}",
            )
            for e in events
        ),
    )


def _spread(score: Summary) -> str:
    return f"{score['log10_mean']:.3f} ± {score['log10_sd']:.3f}"


def _show(summary: Summary) -> None:
    (_show_paper if "tables" in summary else _show_catalogue)(summary)


COMMAND = Command(
    "validate",
    "Score a model on a catalogue of tolls or, without one, rerun the 1991 paper's cases.",
    ValidateOptions,
    _show,
    arguments=(Positional("catalogue", "[CATALOGUE]", CATALOGUE_HELP, required=False),),
)
