"""The command `gridrisk site`."""

from collections import Counter
from itertools import groupby

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import Summary, say, table
from gridrisk.workflows.options.verbs import SiteOptions


def show(summary: Summary) -> None:
    shaking = f"at {summary['pga_gal']:g} gal, by {summary['method']}"
    if "profiles" in summary:
        _show_folder(summary, shaking)
        return
    say(f"Profile {summary['profile']}: {summary['verdict']} {shaking}")
    say(f"Water table: {summary['water_table_m']:g} m")
    if peak := summary["transfer"]["first_peak"]:
        say(f"First resonance: {peak['frequency_hz']:.2f} Hz, × {peak['amplification']:.1f}")
    say()
    rows = []
    # Assessed slices get a line each; the others share one while soil and reason stay the same.
    for _, group in groupby(summary["layers"], lambda s: (s["soil"], s["state"], s["fl"])):
        slices = list(group)
        first, assessed = slices[0], slices[0]["fl"] is not None
        depths = f"{first['top_m']:.2f}–{slices[-1]['bottom_m']:.2f}"
        numbers = (f"{first['n_value']:.0f}", f"{first['fl']:.2f}") if assessed else ("", "")
        rows.append((depths, first["soil"], "" if assessed else first["state"], *numbers))
    table(("Depth (m)", "Soil", "No FL because", "N", "FL"), rows, left=3)


def _show_folder(summary: Summary, shaking: str) -> None:
    say(f"{len(summary['profiles']):,} profiles {shaking}")
    say()
    ordered = sorted(summary["profiles"], key=lambda row: -1 if row["pl"] is None else row["pl"])
    counts = Counter(f"PL {row['pl_class']}" for row in reversed(ordered))
    counts.update(f"no profile: {row['reason']}" for row in summary["skipped"])
    table(("Result", "Logs"), ((name, f"{count:,}") for name, count in counts.items()))
    say("Add --profile ID to see one log" + ", or --out DIR to list all" * ("files" not in summary))


COMMAND = Command(
    "site",
    "Show how the ground at one borehole liquefies and amplifies shaking.",
    SiteOptions,
    show,
    arguments=(
        Positional("soil", "SOIL", "A soil table, a boring XML, or a folder or archive of them."),
    ),
)
