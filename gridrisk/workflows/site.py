"""Liquefaction and amplification at one borehole, or a line for each log of a folder."""

import difflib
import math
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.hazard.site import column, liquefaction
from gridrisk.hazard.site.profile import SoilProfile
from gridrisk.hazard.site.soil import Profiles
from gridrisk.io.boreholes.reader import Boreholes, read_soil
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.files.text import shown, spelling
from gridrisk.io.shaking.acceleration import constant_gal, named_unit
from gridrisk.io.tables.csv_out import write_csv
from gridrisk.results.folders import Writer, reserve
from gridrisk.results.result import Result, finish
from gridrisk.workflows.options.kinds import SOIL
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import SiteOptions

# Steps of 0.55 %, so that a lightly damped peak is not missed.
FREQUENCY_HZ = np.geomspace(0.1, 25, 1001)

_VARIABLES = {
    "fl": ("1", "factor of safety against liquefaction"),
    "n_value": ("1", "blows per 30 cm"),
    "total_kpa": ("kPa", "total vertical stress"),
    "effective_kpa": ("kPa", "effective vertical stress"),
    "amplification": ("1", "linear amplification, surface over outcropping half-space"),
    "pl": ("1", "liquefaction potential index"),
}

Facts = dict[str, Any]


@verb(soil=SOIL)
def site(
    soil: TableInput | SoilProfile, **options: Unpack[SiteOptions]
) -> xr.Dataset | pd.DataFrame:
    """Compute the liquefaction and the amplification of the ground at a borehole.

    Parameters
    ----------
    soil : path, DataFrame or SoilProfile
        A table of soil layers, a boring XML file, or a folder or archive of such files.
    **options

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        The liquefaction potential index `pl`, the factor of safety `fl(depth_m)` and the transfer
        function `amplification(frequency_hz)`. A folder or archive of several logs, without a
        `profile`, gives a frame with a row for each log.

    Examples
    --------
    >>> import gridrisk
    >>> sand = gridrisk.hazard.SoilProfile([20], soil="sand", n_value=5, water_table_m=1)
    >>> gridrisk.summary(gridrisk.site(sand, pga=300))["pl_class"]
    'very high'
    """
    folder, profile, inland = reserve("site", options), options.get("profile"), options["inland"]
    with Reading(options.get("encoding")) as reading:
        notes = reading.notes
        method, unit = _method(str(options["method"]), inland, notes), options.get("pga_unit")
        unit, cure = None if unit is None else named_unit(unit), Note("pga.give_option")
        pga_gal = constant_gal(options["pga"], unit, option("pga"), cure, notes)
        ground = read_soil(soil, reading, options.get("soil_names"))
        shaking = {"pga_gal": pga_gal, "method": method, "inland": bool(inland)}
        result: xr.Dataset | pd.DataFrame
        if ground.is_folder and profile is None and len(ground.profiles) + len(ground.skipped) > 1:
            result, facts, writers = _survey(ground, shaking, notes)
        else:
            index = _choose(ground, profile, soil if isinstance(soil, str | Path) else "`soil`")
            result, facts, writers = _borehole(ground.profiles, index, shaking, notes)
            writers["column.png"] = partial(_draw, facts | notes.summary())
        return finish(Result(result, facts), reading, folder, writers)


def _method(name: str, inland: bool, notes: Notes) -> str:
    method = next((known for known in liquefaction.METHODS if known == spelling(name)), name)
    liquefaction.method_code(method)
    liquefaction.check_inland(method, inland)
    if not inland and method != "iwasaki":
        notes.assume("boreholes.plate_motion")
    return method


def _choose(ground: Boreholes, profile: str | None, soil: object) -> int:
    names = ground.profiles.names
    if profile is None:
        if len(names) == 1:
            return 0
        fault = f"holds {len(names):,} profiles"
    else:
        wanted = str(profile)
        if wanted in names:
            return names.index(wanted)
        spellings = (fold(wanted), fold(wanted).removesuffix(".xml"))
        if len(alike := [i for i, name in enumerate(names) if fold(name) in spellings]) == 1:
            return alike[0]
        for log in ground.skipped:
            if fold(log.name) in spellings:
                raise GridriskError(log.message)
        fault = f"has no profile {shown(wanted)}"
        names = difflib.get_close_matches(wanted, names, n=10, cutoff=0)
    listing = ", ".join(names[:10]) + ", …" * (len(ground.profiles) > 10)
    raise GridriskError(f"{soil} {fault}. Choose one with {option('profile')}: {listing}.")


def _borehole(
    profiles: Profiles, index: int, shaking: Facts, notes: Notes
) -> tuple[xr.Dataset, Facts, dict[str, Writer]]:
    profiles.warn(index, notes)
    liquefaction.note_d10(profiles, index, shaking["method"], notes)
    about = _records(_table(profiles, np.array([index]), shaking))[0]
    layers = profiles.frame(index)
    slices = pd.DataFrame(liquefaction.by_depth(profiles, index, **shaking))
    slices["state"] = np.take(liquefaction.STATES, slices["state"])
    slices.insert(0, "depth_m", ((slices["top_m"] + slices["bottom_m"]) / 2).round(9))
    slices = slices.join(layers[["soil", "n_value"]], on="layer").drop(columns="layer")
    amplification = column.transfer(profiles, index, FREQUENCY_HZ)[0]
    transfer = pd.DataFrame({"frequency_hz": FREQUENCY_HZ, "amplification": amplification})
    facts = {
        **stamp("site"),
        **shaking,
        **about,
        "verdict": _verdict(about, notes),
        "layers": _records(slices),
        "column": _records(layers),
        "transfer": {"first_peak": _first_peak(amplification), **transfer.to_dict("list")},
    }
    result = xr.merge(
        [
            slices.set_index("depth_m").drop(columns=["top_m", "bottom_m"]).to_xarray(),
            transfer.set_index("frequency_hz").to_xarray(),
        ]
    ).assign(pl=np.array(about["pl"], float))
    for name, (units, long_name) in _VARIABLES.items():
        result[name].attrs = {"units": units, "long_name": long_name}
    writers: dict[str, Writer] = {
        "layers.csv": partial(write_csv, dict(slices.replace(np.inf, np.nan))),
        "transfer.csv": partial(write_csv, dict(transfer)),
    }
    return result, facts, writers


def _survey(
    ground: Boreholes, shaking: Facts, notes: Notes
) -> tuple[pd.DataFrame, Facts, dict[str, Writer]]:
    everyone = np.arange(len(ground.profiles))
    ground.profiles.warn(everyone, notes)
    liquefaction.note_d10(ground.profiles, everyone, shaking["method"], notes)
    table = _table(ground.profiles, everyone, shaking)
    skipped = pd.DataFrame(ground.skipped, columns=["profile", "reason", "message"])
    facts = {**stamp("site"), **shaking, "profiles": _records(table), "skipped": _records(skipped)}
    logs = table.assign(flags=table["flags"].map(" ".join))
    logs = logs.merge(skipped, how="outer", on="profile")
    return logs, facts, {"logs.csv": partial(write_csv, dict(logs))}


def _table(profiles: Profiles, index: np.ndarray, shaking: Facts) -> pd.DataFrame:
    pl, pl_high = liquefaction.potential(profiles, index, **shaking)
    return pd.DataFrame(
        {
            "profile": [profiles.names[i] for i in index],
            "lon": profiles.lon[index],
            "lat": profiles.lat[index],
            "pl": pl,
            "pl_high": pl_high,
            "pl_class": [liquefaction.risk_class(value) for value in pl],
            "water_table_m": profiles.water_table_m[index],
            "logged_m": profiles.logged_m[index],
            "flags": [profiles.flags[i] for i in index],
        }
    )


def _verdict(about: Facts, notes: Notes) -> str:
    """Put PL into words, with a warning where unknown ground could change it."""
    most = Note("boreholes.if_loose_sand", pl=about["pl_high"])
    if about["pl"] is None:
        notes.warn("boreholes.pl_unknown", most=most)
        return "PL unknown"
    if about["pl_high"] > about["pl"] + 0.05:
        notes.warn("boreholes.pl_lower_bound", most=most)
        return f"PL {about['pl']:.1f} ({about['pl_class']}) or more"
    return f"PL {about['pl']:.1f} ({about['pl_class']})"


def _first_peak(amplification: np.ndarray) -> Facts | None:
    middle = amplification[1:-1]
    peaks = (middle > amplification[:-2]) & (middle >= amplification[2:]) & (middle > 1.01)
    if not peaks.any():
        return None
    first = peaks.argmax() + 1
    return {"frequency_hz": FREQUENCY_HZ[first], "amplification": amplification[first]}


def _records(frame: pd.DataFrame) -> list[Facts]:
    """Turn a frame into rows for JSON, in which what is unknown or endless is null."""
    return [
        {
            str(key): None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in row.items()
        }
        for row in frame.to_dict("records")
    ]


def _draw(facts: Facts, path: Path) -> None:
    from gridrisk.report.plots.column import draw_column

    draw_column(facts, path)
