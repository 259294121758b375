"""The commands of `gridrisk fit`."""

from gridrisk.cli.command import Command, Positional
from gridrisk.cli.verbs import fit_calibration
from gridrisk.cli.verbs import fit_show as show
from gridrisk.workflows.options import verbs

HELP = "Fit a model to a survey, and write it as a file for estimate."
COMMANDS = (
    Command(
        "fit_isoseismals",
        "Fit an attenuation curve and its ellipses to one earthquake's intensities.",
        verbs.FitIsoseismalsOptions,
        show.isoseismals,
        (
            Positional(
                "survey",
                "FILE",
                "Polygons, lines or points with intensity, or intensity and area_km2.",
            ),
        ),
    ),
    Command(
        "fit_collapse",
        "Fit a fragility curve for collapse: I0, I100 and n, or Im and Iu.",
        verbs.FitCollapseOptions,
        show.collapse,
        (Positional("survey", "FILE", "A table of intensity and collapse_pct."),),
    ),
    Command(
        "fit_fatality",
        "Invert n and F100 through the grid model from death tolls by zone.",
        verbs.FitFatalityOptions,
        show.fatality,
        (
            Positional(
                "zones", "ZONES", "Polygons with deaths, or a TOML list of several earthquakes."
            ),
        ),
    ),
    Command(
        "fit_mortality",
        "Fit death rates by intensity, with the statistics of Xia et al. 2022.",
        verbs.FitMortalityOptions,
        show.mortality,
        (
            Positional(
                "rates",
                "[FILE]",
                "A table of magnitude, intensity and rate. Default: Xia's events.",
                required=False,
            ),
        ),
    ),
    fit_calibration.COMMAND,
)
