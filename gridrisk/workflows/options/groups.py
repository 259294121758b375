"""The groups of options that several verbs share: source, exposure, models and output."""

from typing import Annotated, TypedDict

from gridrisk.workflows.options import kinds as k
from gridrisk.workflows.options.kinds import Option

QUAKE, PEOPLE, BUILDINGS, SOIL, GRID = "Earthquake", "People", "Buildings", "Soil", "Grid"
MODELS, FILES, FIT = "Models (see `gridrisk models`)", "Files", "Fit"

Encoding = Annotated[
    k.Text, Option(FILES, "The text encoding of tables, where it cannot be detected.", "NAME")
]
ZonePolygons = Annotated[k.Table, Option(GRID, "Polygons to sum people and deaths by.", "FILE")]
ZoneName = Annotated[k.Text, Option(GRID, "The column that names the zones.", "NAME")]
Country = Annotated[
    k.Text, Option(MODELS, "The ISO code of a country, for `pager`. Default: each cell's.", "CODE")
]


class SourceOptions(TypedDict, total=False):
    """Which earthquake: typed values, an event file, or a map of its shaking."""

    magnitude: Annotated[k.Number, Option(QUAKE, "The magnitude, Mw if it is known.", "M")]
    lat: Annotated[k.Degrees, Option(QUAKE, "The epicentre in degrees north, or as 37.2S.", "DEG")]
    lon: Annotated[k.Degrees, Option(QUAKE, "The epicentre in degrees east, or as 46.3W.", "DEG")]
    depth: Annotated[k.Number, Option(QUAKE, "The depth in km. Default: 10.", "KM")]
    time: Annotated[
        k.Time, Option(QUAKE, "The origin time, as 2023-02-06T01:17Z. Default: this year.", "TIME")
    ]
    event: Annotated[
        k.Earthquake,
        Option(
            QUAKE, "The event as GeoJSON, QuakeML, FDSN text, CSV, JMA XML or event.xml.", "FILE"
        ),
    ]
    event_id: Annotated[
        k.Text, Option(QUAKE, "Which event, in a file of several.", "ID", needs="event")
    ]
    shakemap: Annotated[
        k.ShakingMap, Option(QUAKE, "A ShakeMap download, or any map of intensity.", "FILE")
    ]
    intensity_scale: Annotated[
        k.Text, Option(QUAKE, "That map's scale.", "MMI|JMA|EMS-98|MSK|CSIS", needs="shakemap")
    ]


class ExposureOptions(TypedDict, total=False):
    """The people, their buildings and the soil, and the grid that they are put on."""

    stack: Annotated[k.Stack, Option(PEOPLE, "Layers prepared by `gridrisk stack`.", "DIR")]
    population: Annotated[
        k.Layer,
        Option(PEOPLE, "A raster, polygons, points or JIS meshes. Several are joined.", "FILE|DIR"),
    ]
    population_unit: Annotated[
        k.Text,
        Option(
            PEOPLE,
            "count, per-km2, per-hectare, per-acre or per-mi2. Default: the file's.",
            "UNIT",
            needs="population",
        ),
    ]
    column: Annotated[
        k.Text,
        Option(PEOPLE, "The column, band or variable with the people.", "NAME", needs="population"),
    ]
    buildings: Annotated[
        k.LayerOrMix,
        Option(
            BUILDINGS, "Shares of occupants by type, as adobe=80,brick=20, or a layer.", "MIX|FILE"
        ),
    ]
    buildings_unit: Annotated[
        k.Text,
        Option(
            BUILDINGS,
            "share (default), or count for numbers of buildings.",
            "UNIT",
            needs="buildings",
        ),
    ]
    occupants: Annotated[
        k.Mix,
        Option(
            BUILDINGS,
            "People per building, as adobe=5,rc-poor-infill=40.",
            "LIST",
            needs="buildings",
        ),
    ]
    building_codes: Annotated[
        k.Table,
        Option(
            BUILDINGS,
            "A table from the layer's classes to building types.",
            "FILE",
            needs="buildings",
        ),
    ]
    site: Annotated[
        k.LayerOrNumber,
        Option(SOIL, "The increment of intensity, in the attenuation law's scale.", "N|FILE"),
    ]
    vs30: Annotated[
        k.LayerOrNumber, Option(SOIL, "The shear-wave velocity of the top 30 m, in m/s.", "N|FILE")
    ]
    site_table: Annotated[
        k.Table,
        Option(
            SOIL,
            "A table from the site layer's geology classes to increment or vs30.",
            "FILE",
            needs="site",
        ),
    ]
    cell: Annotated[
        k.Text,
        Option(GRID, "5km, 500m, 0.1deg or 30arcsec. Default: to suit the data and zones.", "SIZE"),
    ]
    crs: Annotated[k.Crs, Option(GRID, "The grid's CRS. Default: the population's.", "EPSG:N")]
    encoding: Encoding


class DensityOption(TypedDict, total=False):
    """An even population, in place of a layer."""

    density: Annotated[k.Number, Option(PEOPLE, "People per km², the same everywhere.", "N")]


class ZoneOptions(TypedDict, total=False):
    """The zones by which results are summed."""

    zones: ZonePolygons
    zone_name: Annotated[
        k.Text, Option(GRID, "The column that names the zones.", "NAME", needs="zones")
    ]


class ModelOptions(TypedDict, total=False):
    """The intensity prediction equation, the fragility curves and the fatality model."""

    attenuation: Annotated[
        k.AnyModel,
        Option(
            MODELS,
            "The intensity prediction equation. Default: the fatality model's, else allen-2012.",
            "NAME|FILE",
        ),
    ]
    collapse: Annotated[
        k.AnyModel,
        Option(MODELS, "The fragility curves. Default: the fatality model's.", "NAME|FILE"),
    ]
    fatality: Annotated[
        k.AnyModel,
        Option(
            MODELS,
            "Default: calibrated; shiono-1991 with another law; pager with a shaking map.",
            "NAME|FILE",
        ),
    ]


class ShapeOptions(TypedDict, total=False):
    """The shape of the isoseismals."""

    azimuth: Annotated[
        k.Number, Option(MODELS, "The strike or long axis, in degrees clockwise from north.", "DEG")
    ]
    axis_ratio: Annotated[
        k.Number, Option(MODELS, "The long axis over the short one. The area is kept.", "X")
    ]


class OverwriteOption(TypedDict, total=False):
    """Whether an earlier result may be replaced."""

    overwrite: Annotated[k.Flag, Option(FILES, "Replace an earlier result.", default=False)]


class FolderOptions(OverwriteOption, total=False):
    """Where a result is written."""

    out: Annotated[
        k.Path, Option(FILES, "The result folder. Without it nothing is written.", "DIR")
    ]


class OutputOptions(FolderOptions, total=False):
    """Where a result with maps and a report is written, and which of its files."""

    skip: Annotated[
        k.Names,
        Option(
            FILES,
            "Files to leave out: rasters, styles, gpkg, project, report, maps.",
            "KIND[,KIND]",
        ),
    ]
    netcdf: Annotated[k.Flag, Option(FILES, "Also write results.nc (CF NetCDF).", default=False)]
    lang: Annotated[
        k.Text, Option(FILES, "The language of the report and legends. Default: en.", "en|ja")
    ]


class ProgressOption(TypedDict, total=False):
    """How a Python caller follows a long run. The command line shows a bar instead."""

    progress: Annotated[
        k.Progress,
        Option("", "Called with the name of a stage, its steps done and its steps in all."),
    ]


class WorkOptions(ProgressOption, total=False):
    """Where the work runs."""

    scheduler: Annotated[
        k.Text,
        Option("Cluster", "Run on this dask scheduler's workers, as tcp://HOST:8786.", "ADDRESS"),
    ]


class BootstrapOptions(ProgressOption, total=False):
    """The resampling that gives a fit its confidence intervals."""

    samples: Annotated[
        k.Whole,
        Option(FIT, "Bootstrap replicates, or 0 for none. Default: 1000.", "N", default=1000),
    ]
    seed: Annotated[k.Whole, Option(FIT, "The bootstrap's seed. Default: 0.", "N")]
