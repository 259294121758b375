"""Which files a finished estimate or assessment gets, and the writer of each.

The writers' modules are imported here, on demand, so that a run that writes nothing loads none.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, cast

import xarray as xr

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.io.rasters.geotiff import write_geotiff
from gridrisk.results.folders import Writer
from gridrisk.results.result import GEOPACKAGE, RasterFile, Result
from gridrisk.results.summaries import provenance

KINDS = ("rasters", "styles", "gpkg", "project", "report", "maps")
LANGUAGES = ("en", "ja")


@dataclass(frozen=True)
class Outputs:
    """The checked options `skip`, `netcdf` and `lang`."""

    skip: frozenset[str]
    netcdf: bool
    lang: Literal["en", "ja"]

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Outputs":
        """Check a verb's options, before any long work."""
        out, skip, lang, netcdf = *map(options.get, ("out", "skip", "lang")), options["netcdf"]
        listed = (skip if isinstance(skip, str) else ",".join(skip or ())).split(",")
        kinds = frozenset(kind.strip().lower() for kind in listed) - {""}
        for kind in sorted(kinds.difference(KINDS)):
            raise unknown_name("kind of output", kind, KINDS)
        language = (lang or "en").strip().lower()
        if language not in LANGUAGES:
            raise unknown_name("language", language, LANGUAGES)
        if netcdf and out is None:
            raise GridriskError(
                f"{option('netcdf')} needs {option('out')}, the folder to write it in."
            )
        if kinds >= {"rasters", "gpkg"}:
            kinds |= {"project"}  # it would have nothing to show
        return cls(kinds, netcdf, cast(Literal["en", "ja"], language))

    def wants(self, kind: str) -> bool:
        return kind not in self.skip

    def writers(self, result: Result) -> dict[str, Writer]:
        """Return the writer of each file that is wanted. Pass this method to `finish`."""
        tags, label = provenance(result.summary), result.summary["label"]
        rasters = result.rasters if self.wants("rasters") else []
        files: dict[str, Writer] = {}
        for raster in rasters:
            own = {"gridrisk_scenario": raster.sheet.name} if raster.sheet.name else {}
            layer = _map(raster, result.data)
            files[raster.path] = partial(write_geotiff, layer, label=label, tags=tags | own)
        if self.netcdf:
            from gridrisk.io.rasters.netcdf import write_netcdf

            title = label or f"gridrisk {result.summary['kind']}"
            files["results.nc"] = partial(write_netcdf, result.data, {"title": title, **tags})
        files = self._for_qgis(result, rasters, tags) | files
        if self.wants("report") or self.wants("maps"):
            from gridrisk.report.html import page

            files |= page.writers(result, self.lang, self.wants("report"), self.wants("maps"))
        return files

    def _for_qgis(
        self, result: Result, rasters: list[RasterFile], tags: dict[str, str]
    ) -> dict[str, Writer]:
        from gridrisk.report.qgis import qml

        files: dict[str, Writer] = {}
        if self.wants("gpkg") or self.wants("project"):
            from gridrisk.report.maps import frame
            from gridrisk.report.qgis import project, vectors

            view = frame.focus(result)
            layers = vectors.vectors(result, view, self.lang) if self.wants("gpkg") else []
            if layers:
                styled = self.wants("styles")
                files[GEOPACKAGE] = partial(vectors.write, layers, result, tags, styled)
            if self.wants("project"):
                files["project.qgs"] = _text(
                    project.project(result, rasters, layers, view, self.lang)
                )
        for raster in rasters if self.wants("styles") else ():
            look = qml.raster(result.style(raster.layer), self.lang)
            files[raster.path.removesuffix(".tif") + ".qml"] = _text(qml.document(look))
        return files


def _map(raster: RasterFile, result: xr.Dataset) -> xr.DataArray:
    if raster.own is not None:
        return raster.own
    layer = result[raster.layer]
    return layer.sel(scenario=raster.sheet.name) if raster.sheet.name else layer


def _text(text: str) -> Writer:
    return partial(Path.write_bytes, data=text.encode())
