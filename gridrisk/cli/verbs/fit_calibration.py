"""The command `gridrisk fit calibration`."""

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.terminal import Summary, say
from gridrisk.cli.verbs.validate import CATALOGUE_HELP, show_scores
from gridrisk.workflows.options.verbs import FitCalibrationOptions


def _show(summary: Summary) -> None:
    blocks = ", ".join(f"{first}–{last}" for first, last in summary["blocks"])
    say(f"Each earthquake was estimated by a fit that left out its block of years: {blocks}.")
    show_scores(summary)
    if "files" in summary:
        say("Give fatality.toml to --fatality; it finds the other two models beside it.")


COMMAND = Command(
    "fit_calibration",
    "Refit the calibrated model to a catalogue of tolls, and cross-validate it.",
    FitCalibrationOptions,
    _show,
    arguments=(Positional("catalogue", "CATALOGUE", CATALOGUE_HELP),),
)
