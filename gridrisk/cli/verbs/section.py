"""The command `gridrisk section`."""

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import Summary, say, table
from gridrisk.workflows.options.groups import FolderOptions

_SHOWN_PERIODS_S = (0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 5.0)


def show(summary: Summary) -> None:
    site, surface = summary["site"], summary["surface"]
    say(f"{summary['name']}: means from x = {site['x_m'][0]:g} to {site['x_m'][1]:g} m\n")
    spectra = zip(summary["period_s"], site["irregularity"], site["amplification"], strict=True)
    rows = [(f"{period:g} s", *ratios) for period, *ratios in spectra if period in _SHOWN_PERIODS_S]
    rows.append(("Peak acceleration", site["pga_irregularity"], site["pga_amplification"]))
    table(
        ("Period", "C: over flat layers", "Over the half-space"),
        [(label, f"{c:.2f}", f"{whole:.2f}") for label, c, whole in rows],
    )
    most, x_m = max(zip(surface["pga_amplification"], surface["x_m"], strict=True))
    say(f"Peak acceleration is greatest at x = {x_m:.0f} m: {most:.2f} times the half-space's.")


COMMAND = Command(
    "section",
    "Amplification along a cross-section of fill or slope, by finite elements.",
    FolderOptions,
    show,
    arguments=(Positional("file", "SECTION.toml", "The surface and the layers under it."),),
)
