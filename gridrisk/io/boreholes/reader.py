"""Reading soil profiles from a table, a boring log, or a folder or archive of logs."""

import math
from collections import Counter
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gridrisk.core.errors import GridriskError
from gridrisk.core.limits import MIB
from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes
from gridrisk.hazard.site.profile import SoilProfile, packed
from gridrisk.hazard.site.soil import (
    ROCK_DAMPING,
    SOIL_DAMPING,
    UNKNOWN,
    Log,
    Profiles,
    SoilLayer,
    pack,
)
from gridrisk.hazard.site.soil_names import SoilNames
from gridrisk.io.boreholes import boring_xml, soil_table
from gridrisk.io.boreholes.soil_names import read_soil_names
from gridrisk.io.files import archives, bundles
from gridrisk.io.files.frames import is_frame
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.files.text import shown
from gridrisk.io.tables.table import read_table

LOG_BYTES = 16 * MIB


class Skipped(NamedTuple):
    """A log that gave no profile, with a short `reason` to count by and the whole `message`."""

    name: str
    reason: str
    message: str


class Boreholes(NamedTuple):
    """The profiles that were read, and the logs that gave none.

    `is_folder` is true for a folder or an archive, and false for one table or one log.
    """

    profiles: Profiles
    skipped: list[Skipped]
    is_folder: bool


def read_soil(
    source: TableInput | SoilProfile, reading: Reading, soil_names: TableInput | None = None
) -> Boreholes:
    """Read at least one soil profile. A log is named after its file, without the suffix.

    A mistake in a table or in a single log is an error. In a folder or an archive, only that log is
    left out, with a warning. `soil_names` is a user's table of soil names. The caller warns of the
    flags of the profiles that it uses, with `Profiles.warn`.
    """
    if isinstance(source, SoilProfile):
        if soil_names is not None:
            raise GridriskError("`soil_names` cannot rename the soils of a SoilProfile.")
        water = packed(source).water_table_m
        reading.record("soil", "the `soil` SoilProfile", f"{source.to_frame().to_csv()}{water}")
        return Boreholes(packed(source), [], False)
    path = reading.file("soil", source)
    own_names = None if soil_names is None else reading.file("soil names", soil_names)
    notes = reading.notes
    names = SoilNames(read_soil_names(own_names, reading.encoding, notes) if own_names else None)
    offered, from_table = len(names.unmatched), False
    skipped: list[Skipped] = []
    if is_folder := not is_frame(path) and bundles.is_bundle(path, ".xml"):
        logs, skipped = _read_folder(path, names, notes)
    elif not is_frame(path) and _is_xml(path):
        data = archives.read_bytes(path, (".xml",), LOG_BYTES)
        logs = [boring_xml.read_log(data, path, path.stem, names)]
    else:
        table = read_table(path, notes, soil_table.COLUMNS, reading.encoding)
        logs = soil_table.read_logs(table, names, notes)
        from_table = True
    if not from_table:
        notes.assume("boreholes.xml_grading")
        if reading.encoding:
            notes.assume("boreholes.xml_encoding")
    if own_names and names.unmatched:
        tell = notes.warn if len(names.unmatched) == offered else notes.assume
        tell("boreholes.unmatched_names", file=own_names.name, names=_listing(names.unmatched))
    return _ground(logs, skipped, is_folder, notes)


def _listing(names: Collection[str]) -> str:
    return ", ".join(map(shown, islice(names, 10))) + ", …" * (len(names) > 10)


def _ground(logs: list[Log], skipped: list[Skipped], is_folder: bool, notes: Notes) -> Boreholes:
    layers = [layer for log in logs for layer in log.layers]
    if any(math.isnan(layer.vs_m_s + layer.density_t_m3) for layer in layers):
        notes.assume("boreholes.vs_from_n")
    if any(math.isnan(layer.damping) for layer in layers):
        notes.assume("boreholes.damping", soil=SOIL_DAMPING, rock=ROCK_DAMPING)
    _warn_of_unknown_names(layers, notes)
    return Boreholes(pack(logs), skipped, is_folder)


def _is_xml(path: Path) -> bool:
    name = archives.member_names(path)[:1] or [""]
    if name[0].lower().endswith(".xml"):
        return True
    return path.suffix.lower() != ".zip" and b"<?xml" in archives.first_bytes(path, name[0], 16)


def _read_folder(path: Path, names: SoilNames, notes: Notes) -> tuple[list[Log], list[Skipped]]:
    found: list[tuple[Path, Log | GridriskError]] = []
    for file, data in bundles.members(path, ".xml", LOG_BYTES):
        try:
            if isinstance(data, GridriskError):
                raise data
            found.append((file, _measured(boring_xml.read_log(data, file, file.stem, names), file)))
        except GridriskError as error:
            found.append((file, error.with_traceback(None)))
    # Every delivery numbers its logs from BED0001, so twins are told apart by their folders.
    stems = Counter(file.stem for file, _ in found)
    logs, skipped = [], []
    for file, log in sorted(found, key=lambda pair: pair[0]):
        name = file.stem if stems[file.stem] == 1 else file.relative_to(path).as_posix()
        if isinstance(log, Log):
            logs.append(log._replace(name=name))
        else:
            skipped.append(Skipped(name, getattr(log, "reason", "unreadable"), str(log)))
    if not logs:
        why = skipped[0].message if skipped else "It has no .xml file; name a soil table itself."
        raise GridriskError(f"{path} holds no boring log that gives a profile. {why}")
    if skipped:
        counts = Counter(log.reason for log in skipped).most_common()
        reasons = [f"{reason}: {count:,}" for reason, count in counts]
        notes.warn(
            "boreholes.skipped",
            count=len(skipped),
            total=len(found),
            file=path.name,
            reasons=reasons,
            first=quoted(skipped[0].message),
        )
    return logs, skipped


def _measured(log: Log, path: Path) -> Log:
    """Refuse a log with only soil names, which must not stand for the meshes nearest to it."""
    if "no-spt" in log.flags and all(math.isnan(layer.vs_m_s) for layer in log.layers):
        raise boring_xml.UnusableLogError(
            f"{path} has no standard penetration test (標準貫入試験) that can be read and no "
            "S-wave log, so the ground's strength is unknown.",
            "no-spt",
        )
    return log


def _warn_of_unknown_names(layers: list[SoilLayer], notes: Notes) -> None:
    unknown = Counter(layer.soil for layer in layers if layer.kind == UNKNOWN and layer.soil)
    if unknown:
        notes.warn("boreholes.unknown_names", names=_listing(dict(unknown.most_common())))
