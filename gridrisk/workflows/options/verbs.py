"""The options of each verb: the groups that it takes, and its own."""

from typing import Annotated, Required, TypedDict

from gridrisk.workflows.options import groups as g
from gridrisk.workflows.options import kinds as k
from gridrisk.workflows.options.groups import FIT, QUAKE, SOIL
from gridrisk.workflows.options.kinds import Option

_SHAKING, _SAMPLING = "Liquefaction", "Uncertainty"
_SCALE_HELP, _SCALES = "The survey's intensity scale. Default: MSK.", "MMI|MSK|CSIS|EMS-98"


class StackOptions(g.ExposureOptions, g.WorkOptions, g.FolderOptions, total=False):
    """The options of `stack`."""

    collapse: Annotated[
        k.AnyModel,
        Option(g.BUILDINGS, "A fragility file that defines building classes of your own.", "FILE"),
    ]


class EstimateOptions(
    g.SourceOptions,
    g.ExposureOptions,
    g.DensityOption,
    g.ModelOptions,
    g.ShapeOptions,
    g.ZoneOptions,
    g.WorkOptions,
    g.OutputOptions,
    total=False,
):
    """The options of `estimate`."""

    country: g.Country
    samples: Annotated[
        k.Whole, Option(_SAMPLING, "Draw the earthquake and the model's error this often.", "N")
    ]
    seed: Annotated[
        k.Whole, Option(_SAMPLING, "The seed of those draws. Default: 0.", "N", needs="samples")
    ]


class AnnualOptions(g.ExposureOptions, g.ModelOptions, g.WorkOptions, g.FolderOptions, total=False):
    """The options of `annual`."""

    zones: g.ZonePolygons
    zone_name: g.ZoneName
    country: g.Country
    azimuth: Annotated[k.Number, Option(g.MODELS, "The strike, for rows without one.", "DEG")]
    axis_ratio: Annotated[
        k.Number, Option(g.MODELS, "The long axis over the short one, for rows without one.", "X")
    ]


class ValidateOptions(
    g.ExposureOptions, g.DensityOption, g.ModelOptions, g.WorkOptions, g.FolderOptions, total=False
):
    """The options of `validate`."""

    country: g.Country


class AssessOptions(g.WorkOptions, g.OutputOptions, total=False):
    """The options of `assess`."""


class CompareOptions(g.WorkOptions, g.FolderOptions, total=False):
    """The options of `compare`."""


class SiteOptions(g.FolderOptions, total=False):
    """The options of `site`."""

    pga: Required[
        Annotated[k.Real, Option(_SHAKING, "The peak acceleration at the surface, in gal.", "GAL")]
    ]
    pga_unit: Annotated[k.Text, Option(_SHAKING, "Its unit, if not gal: g, %g or m/s2.", "UNIT")]
    method: Annotated[
        k.Choice,
        Option(_SHAKING, "iwasaki (default), jra-1996 or jra-2017.", "NAME", default="iwasaki"),
    ]
    inland: Annotated[
        k.Flag,
        Option(
            _SHAKING,
            "Inland (Type II) motion, for the jra methods. Default: plate-boundary.",
            default=False,
        ),
    ]
    profile: Annotated[k.Text, Option(SOIL, "Which profile, where there are several.", "ID")]
    soil_names: Annotated[
        k.Table,
        Option(SOIL, "A table from soil names to properties, over the built-in one.", "FILE"),
    ]
    encoding: g.Encoding


class ModelsOptions(TypedDict, total=False):
    """The options of `models`."""

    kind: Annotated[
        k.Text, Option("Models", "Only attenuation, collapse or fatality models.", "KIND")
    ]


class FitCalibrationOptions(g.ProgressOption, g.FolderOptions, total=False):
    """The options of `fit_calibration`."""

    encoding: g.Encoding


class FitIsoseismalsOptions(g.BootstrapOptions, g.FolderOptions, total=False):
    """The options of `fit_isoseismals`."""

    lat: Required[Annotated[k.Real, Option(QUAKE, "The epicentre in degrees north.", "DEG")]]
    lon: Required[Annotated[k.Real, Option(QUAKE, "The epicentre in degrees east.", "DEG")]]
    magnitude: Annotated[
        k.Number, Option(QUAKE, "The magnitude. The fitted law warns at any other.", "M")
    ]
    event_id: Annotated[k.Text, Option(QUAKE, "Which event, in a survey of several.", "ID")]
    shape: Annotated[
        k.Choice,
        Option(
            FIT, "ellipse (default), circle, per-intensity or two-axis.", "NAME", default="ellipse"
        ),
    ]
    free_centre: Annotated[k.Flag, Option(FIT, "Fit the centre as well.", default=False)]
    directions: Annotated[
        k.Count,
        Option(FIT, "Rays to each isoseismal; the paper has 4. Default: 360.", "N", default=360),
    ]
    scale: Annotated[k.Text, Option(FIT, _SCALE_HELP, f"{_SCALES}|JMA")]
    encoding: g.Encoding


class FitCollapseOptions(g.BootstrapOptions, g.FolderOptions, total=False):
    """The options of `fit_collapse`."""

    building_type: Annotated[k.Text, Option(FIT, "Write Im and Iu for this building type.", "TYPE")]
    scale: Annotated[k.Text, Option(FIT, _SCALE_HELP, _SCALES)]
    encoding: g.Encoding


class TollOptions(g.SourceOptions, g.ExposureOptions, g.DensityOption, g.ShapeOptions, total=False):
    """The options of `fit_fatality` that each of several earthquakes may have its own of."""

    attenuation: Annotated[k.AnyModel, Option(g.MODELS, "Default: as in estimate.", "NAME|FILE")]
    zone_name: g.ZoneName


class FitFatalityOptions(g.BootstrapOptions, TollOptions, g.FolderOptions, total=False):
    """The options of `fit_fatality`."""

    anchor: Annotated[
        k.Pair, Option(FIT, "A known collapse rate and its death rate, in percent.", "90:25")
    ]
    residual: Annotated[
        k.Choice,
        Option(FIT, "Least squares on deaths (default) or on rates.", "NAME", default="deaths"),
    ]
    collapse: Annotated[k.AnyModel, Option(g.MODELS, "Default: the fatality model's.", "NAME|FILE")]
    fatality: Annotated[
        k.AnyModel,
        Option(g.MODELS, "Its collapse model is taken. Default: shiono-1995.", "NAME|FILE"),
    ]


class FitMortalityOptions(g.BootstrapOptions, g.FolderOptions, total=False):
    """The options of `fit_mortality`."""

    append: Annotated[k.Flag, Option(FIT, "Add the table to Xia's 60 events.", default=False)]
    formula: Annotated[
        k.Choice,
        Option(
            FIT,
            "To write: log-linear (default), intensity-power or classes.",
            "NAME",
            default="log-linear",
        ),
    ]
    scale: Annotated[k.Text, Option(FIT, _SCALE_HELP, _SCALES)]
    encoding: g.Encoding
