"""The zip that QGIS installs the plugin from."""

import contextlib
import io
import json
import sys
import zipfile
from pathlib import Path

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.stamp import FORMAT
from gridrisk.core.version import __version__
from gridrisk.io.files.reading import PathLike

# Not "gridrisk", which would hide the package where QGIS and gridrisk share a Python.
PACKAGE = "gridrisk_qgis"

_METADATA = f"""\
[general]
name=gridrisk
description=Earthquake deaths and a city's seismic risk, as styled maps
about=Adds Estimate and Assess to the Processing toolbox. They call the installed gridrisk command.
version={__version__}
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
author=gridrisk
category=Analysis
hasProcessingProvider=yes
tags=earthquake,risk,loss,processing
"""


def build_plugin(out: PathLike, overwrite: bool) -> Path:
    """Write the zip into the folder `out`, or as `out` if that ends in .zip."""
    path = Path(out).expanduser()
    if path.suffix.lower() != ".zip":
        path /= f"{PACKAGE}.zip"
    files = {file.name: file.read_bytes() for file in (data.FOLDER / "qgis_plugin").glob("*.py")}
    files["metadata.txt"] = _METADATA.encode()
    files["built.json"] = json.dumps({"format": FORMAT, "python": sys.executable}).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in sorted(files.items()):
            archive.writestr(f"{PACKAGE}/{name}", content)
    partial = path.with_name(f".{path.name}.partial")
    try:
        if path.exists() and not overwrite:
            raise GridriskError(f"{path} already exists. Add {option('overwrite')} to replace it.")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(packed.getvalue())
        partial.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise GridriskError(f"{path} cannot be written: {error.strerror}.") from error
    return path
