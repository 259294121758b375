"""Choosing among the files of a ShakeMap download, and explaining those that are not read."""

import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import WGS84
from gridrisk.io.files import archives
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.sources import split_name
from gridrisk.io.rasters import raster
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.rasters.reader import open_raster
from gridrisk.io.shaking import acceleration, shakemap

DOWNLOAD = "Download grid.xml (the XML grid) or raster.zip from the ShakeMap's page, and give that."
# The best product comes first. ShakeMap 4 writes .flt rasters, and version 3 wrote .fit.
_GRIDS = ("grid.xml", "grid.xml.gz", "grid.xml.zip")
INTENSITY = (*_GRIDS, "mmi_mean.flt", "mi.fit", "raster.zip", "grid.xyz", "mi.shp", "shape.zip")
PGA = (*_GRIDS, "pga_mean.flt", "pga.fit", "raster.zip")
# These rasters have no .prj file, and are always in longitude and latitude.
RASTER_SUFFIXES = (".flt", ".fit")

_MEMBER = re.compile(r"(mm?i|pga|pgv|psa\d[\dp]*)(_mean|_std)?\.(flt|fit|shp)")
_QUANTITIES = {
    "pga": "peak ground acceleration",
    "pgv": "peak ground velocity",
    "psa": "spectral acceleration",
}
_EVENT = "describes the earthquake and holds no shaking; it goes with {event}"
# Each pattern is matched against a file's name, then a line break, then its first bytes.
_UNREAD = {
    r"^.*\.(hdf5?|h5)\n": "is an HDF file such as ShakeMap's shake_result.hdf, which is not read",
    r"^.*\.km[lz]\n": "is a KML or KMZ file for Google Earth, with no one layer of intensity",
    r'^.*\.covjson\n|"type"\s*:\s*"Coverage"': "is a CoverageJSON file, which is not read",
    r"^.*\.(png|jpe?g|gif|pdf|ps|pngw)\n": "is a picture of a map, not its values",
    r"^.*stationlist.*\n|<stationlist": "is a list of stations, not a map",
    r"^.*(rupture\.json|_fault\.txt)\n": "is a fault's outline, and holds no shaking",
    r"^(info|contents|metadata)\.\w+\n": "describes a ShakeMap, and holds none of its shaking",
    r'<earthquake\s|<(\w+:)?quakeml|"mag"\s*:': _EVENT,
}
_START_BYTES = 2048


def pick(path: Path, wanted: tuple[str, ...]) -> Path:
    """Return the best of the `wanted` files in a folder or a zip, or else `path` itself."""
    if path.suffix.lower() == ".hdr":
        beside = (path.with_suffix(suffix) for suffix in RASTER_SUFFIXES)
        return next(filter(Path.is_file, beside), path)
    if path.is_dir():
        with archives.faults_named(path):
            files = {file.name.lower(): file for file in path.iterdir()}
        return next((pick(files[name], wanted) for name in wanted if name in files), path)
    members = archives.member_names(path)
    for name in wanted if len(members) > 1 else ():
        found = [member for member in members if _base(member) == name]
        if len(found) == 1 and not name.endswith((".zip", ".gz")):
            return Path(f"{path}::{found[0]}")
    return path


def file_name(path: Path) -> str:
    """Return the lower-case name of a file, or of the one layer that an archive holds."""
    members = [] if path.is_dir() else archives.member_names(path)
    stems = {PurePosixPath(member).name.split(".")[0] for member in members}
    if len(stems) != 1:
        return path.name.lower()
    kinds = (raster.SUFFIXES, ".shp", "")
    return _base(next(name for kind in kinds for name in members if name.lower().endswith(kind)))


def refuse_other_quantity(path: Path) -> None:
    """Raise an error if a file holds only ShakeMap layers of other things than intensity."""
    if path.is_dir():
        return
    layers = (*raster.SUFFIXES, ".shp")
    names = [name for name in map(_base, archives.member_names(path)) if name.endswith(layers)]
    held = [_quantity(layer) if (layer := _MEMBER.fullmatch(name)) else "" for name in names]
    if held and all(held):
        raise GridriskError(
            f"{path} holds a ShakeMap's {' and '.join(dict.fromkeys(held))}, not its intensity. "
            "Give mmi_mean.flt (mi.fit in version 3), mi.shp, the whole raster.zip, or grid.xml."
        )


def refuse_unread(path: Path) -> None:
    """Raise an error that says which ShakeMap product an unreadable file is, if it is one."""
    start = b""
    with suppress(GridriskError, IndexError):
        start = archives.first_bytes(path, archives.member_names(path)[0], _START_BYTES)
    seen = f"{path.name.lower()}\n{start.decode('latin-1')}"
    for mark, kind in _UNREAD.items():
        if re.search(mark, seen):
            raise GridriskError(f"{path} {kind.format(event=option('event'))}. {DOWNLOAD}")
    lone = path.suffix.lower() in RASTER_SUFFIXES and path.is_file()
    if lone and not any(path.with_suffix(suffix).exists() for suffix in (".hdr", ".HDR")):
        raise GridriskError(
            f"{path} has no {path.stem}.hdr beside it, which gives its size and its place. "
            "Keep the two together, or give the whole raster.zip."
        )


def open_pga(source: PathLike, role: str, reading: Reading) -> Raster | None:
    """Open a ShakeMap's peak ground acceleration in gal. Any other file gives None."""
    file, part = split_name(source)
    path = pick(reading.file(role, file), PGA)
    if path.is_dir() or (part or "pga").lower() != "pga":
        return None
    name = file_name(path)
    if shakemap.is_shakemap(path):
        grid, values, unit = shakemap.read_pga(reading.file(role, path), reading.notes)
        cells = Cells.of_array(values[None], grid)
    elif name in ("pga_mean.flt", "pga.fit"):
        cells = open_raster(reading.file(role, path), reading, None, WGS84).cells
        unit = "%g" if name == "pga.fit" else "ln(g)"
    elif (
        (other := _MEMBER.fullmatch(name)) and name.endswith(RASTER_SUFFIXES) and name != "pga.flt"
    ):
        raise GridriskError(
            f"{path} holds a ShakeMap's {_quantity(other) or 'intensity'}, not its acceleration. "
            "Give pga_mean.flt (pga.fit in version 3), the whole raster.zip, or grid.xml."
        )
    else:
        return None
    if unit != "ln(g)" and units.factor(unit, "gal") is None:
        raise GridriskError(f"{path} has its PGA in '{unit}', which is no acceleration. {DOWNLOAD}")
    reading.notes.assume("pga.converted", file=path.name, unit=unit)
    in_gal = cells.mapped(1, lambda block, _: acceleration.in_gal(block, unit))
    return Raster(str(path), in_gal, ("pga",), ("gal",))


def _base(member: str) -> str:
    return PurePosixPath(member).name.lower()


def _quantity(layer: re.Match[str]) -> str:
    """Name the quantity in a ShakeMap's layer, or return "" if it is intensity."""
    return "standard deviation" if layer[2] == "_std" else _QUANTITIES.get(layer[1][:3], "")
