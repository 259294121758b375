"""Files that are not read, known by their content or their name, and what to give instead."""

import re
from pathlib import Path

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError

START_BYTES = 2048

_UNPACK = "archive; only zip and gzip are read. Unpack it first."
_EXPORT = "Open it in a GIS and export the layer as a GeoPackage, or a raster as a GeoTIFF."
_AS_CSV = "Save its table as CSV."
_AGAIN = "Open its address in a browser, sign in or accept the terms if asked, and download again."
_OSM = (
    "an OpenStreetMap extract. Download the area as shapefiles or a GeoPackage instead, or export "
    "the features that you need from a GIS."
)
_PROJECT = "which holds no data of its own. Give the file of the layer that it shows."
_PROLOGUE = rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?"

_BY_CONTENT = {
    rb"7z\xbc\xaf": f"a 7z {_UNPACK}",
    rb"Rar!\x1a": f"a RAR {_UNPACK}",
    rb"\xfd7zXZ": f"an xz {_UNPACK}",
    rb"BZh\d1AY&SY": f"a bzip2 {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard {_UNPACK}",
    rb"..-lh[\dd]-": f"an LZH {_UNPACK}",
    rb".{257}ustar[\0 ]": f"a tar {_UNPACK}",
    rb"PK\x07\x08": "one part of a split zip archive. Unpack it with all of its parts first.",
    rb"\0\0\0.\n\tOSMHeader": _OSM,
    rb"\0\x01\0\0Standard (Jet|ACE) DB": (
        "a Microsoft Access database (.mdb or .accdb), such as an Esri personal geodatabase. "
        "Download the shapefile or file geodatabase instead, or export a GeoPackage from a GIS."
    ),
    rb"PAR1\x15": "a Parquet file. Save it as a GeoPackage, or as CSV if it has no geometry.",
    rb"ARROW1\0": "an Arrow (Feather) file. Save it as a GeoPackage, or as CSV.",
    rb"%PDF-": "a PDF document. Download the data itself, as CSV, a GeoPackage or a GeoTIFF.",
    rb"AC10\d\d\0": f"an AutoCAD drawing. {_EXPORT}",
    rb"PMTiles\x03": "a PMTiles archive of map tiles. Download the data that they were drawn from.",
    rb"L\0\0\0\x01\x14\x02\0": "a Windows shortcut. Give the file that it points to.",
    rb"version https://git-lfs": (
        "a Git LFS pointer, not the data. Download the file itself, or run `git lfs pull`."
    ),
    _PROLOGUE + rb"(?i:<(!doctype\s+html|html|head|body)\b)": (
        f"a web page (HTML), not data: often an error or a sign-in page. {_AGAIN} "
        "If it is a table that a spreadsheet program opens, save it from there as CSV."
    ),
    _PROLOGUE + rb"<(!DOCTYPE )?qgis\s": f"a QGIS style or project, {_PROJECT}",
    _PROLOGUE + rb"<(Error|(\w+:)?(Service)?ExceptionReport)[\s>]": (
        f"a server's error message, not data. {_AGAIN}"
    ),
    rb'\s*\{\s*"error"\s*:\s*[{"]': f"a server's error message, not data. {_AGAIN}",
}
_BY_NAME = {
    (".qgz", ".qgs", ".qlr"): f"a QGIS project or layer definition, {_PROJECT}",
    (".mxd", ".aprx", ".lyr", ".lyrx"): f"an ArcGIS project or layer file, {_PROJECT}",
    (".sld",): f"a layer's style, {_PROJECT}",
    (".lpk", ".lpkx", ".mpk", ".mpkx"): f"an ArcGIS package. {_EXPORT}",
    (".osm", ".pbf", ".o5m"): _OSM,
    (".mdb", ".accdb"): f"a Microsoft Access database or personal geodatabase. {_EXPORT}",
    (".dxf", ".dwg", ".dgn"): f"a CAD drawing. {_EXPORT}",
    (".e00",): f"an Arc/Info export file. {_EXPORT}",
    (".gpx",): f"a GPS track (GPX). {_EXPORT}",
    (".dbf", ".shx", ".prj", ".cpg"): (
        "one part of a shapefile. Give the .shp, and keep the other parts beside it. "
        "Save a dBASE table that has no .shp as CSV."
    ),
    (".gdbtable", ".gdbtablx"): "one part of a file geodatabase. Give the .gdb folder.",
    (".rds", ".rda", ".rdata"): f"a file of R objects. {_AS_CSV}",
    (".dta", ".sav", ".sas7bdat"): f"a Stata, SPSS or SAS data set. {_AS_CSV}",
    (".doc", ".docx", ".ppt", ".pptx"): f"a Word or PowerPoint document. {_AS_CSV}",
    (".crdownload",): "a download that has not finished. Wait for it, or download it again.",
}
_NOT_RASTERS = {
    rb"<shakemap_grid": (
        "a ShakeMap XML grid, which is read as an estimate's `shakemap` but not as this layer. "
        "Give a GeoTIFF of the quantity, or a table of it with lon and lat."
    ),
    rb"<(\w+:)?quakeml": "a QuakeML event, not a layer. Give it with {event}.",
    rb"<osm[\s>]": _OSM,
    rb"<kml[\s>]": "KML. Give it a name that ends in .kml.",
    rb"^SQLite format 3": "an SQLite database. A GeoPackage's name must end in .gpkg.",
    rb"^(\xef\xbb\xbf)?\s*<(?!VRTDataset)": f"an XML file, not a raster or a table. {_EXPORT}",
    rb'^(\xef\xbb\xbf)?\s*\{\s*"': "JSON. GeoJSON and TopoJSON must end in .geojson or .topojson.",
    rb"(?i)^\s*!table": f"a MapInfo table. {_EXPORT}",
}


def refuse_unread(what: object, name: str, start: bytes) -> None:
    """Raise if the file called `name`, which begins with `start`, is in a format never read."""
    found = [kind for mark, kind in _BY_CONTENT.items() if re.match(mark, start, re.DOTALL)]
    found += [kind for suffixes, kind in _BY_NAME.items() if name.lower().endswith(suffixes)]
    if found:
        raise GridriskError(f"{what} is {found[0]}")


def refuse_non_raster(file: Path, what: object) -> None:
    """Raise if a file that failed to open as a raster is plainly something else."""
    if not file.is_file():
        return
    with file.open("rb") as stream:
        start = stream.read(START_BYTES)
    for mark, kind in _NOT_RASTERS.items():
        if re.search(mark, start):
            raise GridriskError(f"{what} is {kind.format(event=option('event'))}")
