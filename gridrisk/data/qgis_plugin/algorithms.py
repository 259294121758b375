"""The Estimate and Assess dialogs. A parameter's name is that of the command's option."""

from __future__ import annotations

import math
import shlex
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsLayerDefinition,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProject,
)

from . import command

LANGUAGES = {"en": "English", "ja": "日本語"}


def _number(name: str, title: str) -> Any:
    kind = QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, title, kind, optional=True)


def _text(name: str, title: str) -> Any:
    return QgsProcessingParameterString(name, title, optional=True)


def _file(name: str, title: str) -> Any:
    return QgsProcessingParameterFile(name, title, optional=True)


def _advanced(parameter: Any) -> Any:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def _count(number: float | None) -> str:
    """Round a count to two figures, which is more than such an estimate deserves."""
    if number is None:
        return "unknown"
    if number < 1:
        return "under 1"
    return f"{round(number, min(0, 1 - math.floor(math.log10(number)))):,.0f}"


class _Verb(QgsProcessingAlgorithm):
    """A subclass gives `inputs`, `arguments` and `findings`."""

    project_file: Path | None = None

    def name(self) -> str:
        return self.displayName().lower()

    def displayName(self) -> str:
        return type(self).__name__

    def shortHelpString(self) -> str:
        return " ".join(str(type(self).__doc__).split())

    def createInstance(self) -> _Verb:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        languages = list(LANGUAGES.values())
        for parameter in (
            *self.inputs(),
            QgsProcessingParameterEnum("LANG", "Language of the result", languages, defaultValue=0),
            _advanced(_text("MORE", "More options, as on the command line")),
            QgsProcessingParameterBoolean("OVERWRITE", "Replace an earlier result", False),
            QgsProcessingParameterBoolean("LOAD", "Add the styled layers to the map", True),
            QgsProcessingParameterFolderDestination("OUTPUT", "Result folder"),
        ):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))
        self.addOutput(QgsProcessingOutputNumber("DEATHS", "Expected deaths"))

    def processAlgorithm(self, values: Any, context: Any, feedback: Any) -> dict[str, Any]:
        folder = Path(self.parameterAsString(values, "OUTPUT", context)).resolve()
        language = list(LANGUAGES)[self.parameterAsEnum(values, "LANG", context)]
        line = [self.name(), "--json", f"--out={folder}", f"--lang={language}"]
        line += ["--overwrite"] * self.parameterAsBool(values, "OVERWRITE", context)
        more = shlex.shlex(self.parameterAsString(values, "MORE", context), posix=True)
        more.whitespace_split, more.commenters, more.escape = True, "", ""  # as in C:\data
        try:
            line += list(more)
        except ValueError as error:
            raise QgsProcessingException(f"More options: {error}.") from None
        summary = command.run(line + self.arguments(values, context, feedback), feedback)
        if summary is None:
            return {}
        deaths, sentences = self.findings(summary)
        assumed = [f"Assumed: {text}" for text in summary["assumptions"]]
        for sentence in [*sentences, *assumed]:
            feedback.pushInfo(sentence)
        for warning in filter(None, dict.fromkeys([summary["label"], *summary["warnings"]])):
            feedback.pushWarning(warning)
        results = {"OUTPUT": str(folder), "DEATHS": deaths}
        if "report.html" in summary["files"]:
            results["REPORT"] = str(folder / "report.html")
        if "project.qgs" in summary["files"] and self.parameterAsBool(values, "LOAD", context):
            self.project_file = folder / "project.qgs"
        return results

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """Add the layers to the project. This runs on the main thread, which alone may do so."""
        if self.project_file and context.project():
            result = QgsProject()
            result.read(str(self.project_file), QgsProject.ReadFlag.FlagDontResolveLayers)
            group = context.project().layerTreeRoot().insertGroup(0, result.title())
            loaded, why = QgsLayerDefinition.loadLayerDefinition(
                str(self.project_file), context.project(), group
            )
            if not loaded:
                feedback.reportError(f"The layers could not be added: {why}")
            for entry in group.findLayers():
                # The hatching round one result would cover the user's other layers and results.
                renderer = entry.layer() and entry.layer().renderer()
                if renderer and renderer.type() == "invertedPolygonRenderer":
                    entry.setItemVisibilityChecked(False)
            self._zoom(result, context.project())
        return {}

    def _zoom(self, result: Any, project: Any) -> None:
        if not project.crs().isValid():
            project.setCrs(result.crs())
        iface = self.provider().iface
        if iface:
            view = result.viewSettings().defaultViewExtent()
            move = QgsCoordinateTransform(view.crs(), project.crs(), project)
            iface.mapCanvas().setExtent(move.transformBoundingBox(view))
            iface.mapCanvas().refresh()


class Estimate(_Verb):
    """Intensity, collapse and deaths from one earthquake, cell by cell. Give a magnitude and an
    epicentre, or an event file, or a ShakeMap. What is left empty takes gridrisk's default, and the
    log lists what was assumed."""

    def inputs(self) -> list[Any]:
        polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
        folder = QgsProcessingParameterFile.Behavior.Folder
        return [
            _number("MAGNITUDE", "Magnitude"),
            _number("LAT", "Latitude of the epicentre (degrees north)"),
            _number("LON", "Longitude of the epicentre (degrees east)"),
            _number("DEPTH", "Depth (km)"),
            _text("TIME", "Origin time, as 2026-03-01T04:30Z"),
            _file("EVENT", "Event file, in place of the above"),
            _file("SHAKEMAP", "ShakeMap grid"),
            _file("POPULATION", "Population file, in place of the built-in world"),
            _text("BUILDINGS", "Buildings, as adobe=80,brick=20, or a file"),
            QgsProcessingParameterFeatureSource("ZONES", "Zones to sum by", polygons, None, True),
            _advanced(QgsProcessingParameterFile("STACK", "Stack folder", folder, optional=True)),
            _advanced(_text("VS30", "Vs30 (m/s), or a file")),
            _advanced(_text("CELL", "Cell size, as 5km or 500m")),
            _advanced(_text("ATTENUATION", "Attenuation law, by name or file")),
            _advanced(_text("FATALITY", "Fatality model, by name or file")),
            _advanced(_number("AZIMUTH", "Long axis, clockwise from north (degrees)")),
            _advanced(_number("AXIS_RATIO", "Long over short axis")),
        ]

    def arguments(self, values: Any, context: Any, feedback: Any) -> list[str]:
        found = []
        for name in (parameter.name() for parameter in self.inputs()):
            if values.get(name) is None or values[name] == "":
                continue
            if name == "ZONES":
                # A selection, a scratch layer or one table of several is saved to a file first.
                value = self.parameterAsCompatibleSourceLayerPath(
                    values, name, context, ["shp", "geojson"], "gpkg", feedback
                )
            else:
                value = self.parameterAsString(values, name, context).strip()
            if value:
                found.append(f"--{name.lower().replace('_', '-')}={value}")
        return found

    def findings(self, summary: dict[str, Any]) -> tuple[float | None, list[str]]:
        expected, low, high = (summary["deaths"][key] for key in ("expected", "low", "high"))
        text = f"Expected deaths: {_count(expected)} (70 % range {_count(low)} to {_count(high)})"
        return expected, [text, "From shaking alone: tsunami and landslides are not included."]


class Assess(_Verb):
    """A city's destroyed houses, fires, deaths and comprehensive risk, mesh by mesh. The command
    'gridrisk example nagoya DIR' writes a study to start from. The output 'Expected deaths' is that
    of the deadliest scenario."""

    def inputs(self) -> list[Any]:
        return [QgsProcessingParameterFile("STUDY", "Study file", extension="toml")]

    def arguments(self, values: Any, context: Any, feedback: Any) -> list[str]:
        return ["--", self.parameterAsFile(values, "STUDY", context)]

    def findings(self, summary: dict[str, Any]) -> tuple[float | None, list[str]]:
        scenarios = summary["scenarios"]
        sentences = [
            f"{name}: houses destroyed {_count(found['destroyed'])}, "
            f"burned {_count(found['burned'])}; deaths {_count(found['deaths'])}"
            for name, found in scenarios.items()
        ]
        tolls = [found["deaths"] for found in scenarios.values() if found["deaths"] is not None]
        return max(tolls, default=None), sentences
