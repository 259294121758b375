"""Install the plugin's zip in QGIS, run its algorithms, and print what happened, as JSON.

    QT_QPA_PLATFORM=offscreen /usr/bin/python3 drive_plugin.py ZIP FOLDER RUNS

RUNS is a JSON list of {"verb", "values"}, each perhaps with "command" (the setting) or "cancel".
FOLDER gets the plugin and a picture of each dialog.
"""

import json
import os
import sys
import zipfile
from pathlib import Path
from unittest.mock import Mock

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.gui import QgisInterface, QgsMapCanvas
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtWidgets import QMainWindow
from qgis.testing import start_app


class Log(QgsProcessingFeedback):
    def __init__(self, cancel):
        super().__init__()
        self.said, self.errors, self.steps, self.cancelling = [], [], [], cancel
        self.progressChanged.connect(self.steps.append)

    def setProgressText(self, text):
        if self.cancelling:
            self.cancel()

    def pushInfo(self, text):
        self.said.append(text)

    def pushWarning(self, text):
        self.said.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)


def install(archive, folder):
    with zipfile.ZipFile(archive) as file:
        file.extractall(folder)
    sys.path += [str(folder), str(Path(QgsApplication.pkgDataPath(), "python", "plugins"))]
    qgis.utils.plugin_paths = [str(folder)]
    qgis.utils.updateAvailablePlugins()
    (name,) = qgis.utils.available_plugins
    assert qgis.utils.loadPlugin(name) and qgis.utils.startPlugin(name)
    return name


def draw_dialog(verb, folder):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"gridrisk:{verb}")
    dialog = AlgorithmDialog(algorithm, parent=qgis.utils.iface.mainWindow())
    dialog.resize(900, 950)
    dialog.grab().save(str(folder / f"{verb}.png"))
    return dialog


def run(order, dialog):
    """In the background and with the dialog's own values for the rest, as its Run button does."""
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("GRIDRISK_COMMAND", order.get("command", ""))
    dialog.setParameters(order["values"])
    values = dialog.createProcessingParameters()
    project, context, log = QgsProject.instance(), QgsProcessingContext(), Log("cancel" in order)
    context.setProject(project)
    before, results, waiting = set(project.mapLayers()), {}, QEventLoop()
    task = QgsProcessingAlgRunnerTask(dialog.algorithm(), values, context, log)
    task.executed.connect(lambda _, found: (results.update(found), waiting.quit()))
    QgsApplication.taskManager().addTask(task)
    waiting.exec_()
    added = [n for n in project.layerTreeRoot().findLayers() if n.layerId() not in before]
    return {
        "results": results,
        "said": log.said,
        "errors": log.errors,
        "steps": log.steps,
        "groups": [group.name() for group in project.layerTreeRoot().children()],
        "crs": project.crs().authid(),
        "view": qgis.utils.iface.mapCanvas().extent().center().x(),
        "layers": [
            [n.name(), n.layer().isValid(), n.layer().renderer().type(), n.isVisible()]
            for n in added
        ],
    }


def main():
    archive, folder, orders = Path(sys.argv[1]), Path(sys.argv[2]), json.loads(sys.argv[3])
    start_app()
    iface = qgis.utils.iface = Mock(QgisInterface)
    iface.mainWindow.return_value, iface.mapCanvas.return_value = QMainWindow(), QgsMapCanvas()
    iface.activeLayer.return_value = iface.browserModel.return_value = None
    name = install(archive, folder)
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.initialize()
    os.environ["PYTHONHOME"] = sys.prefix + "/qgis"  # as QGIS does on Windows and macOS
    os.environ["PYTHONEXECUTABLE"] = sys.executable
    os.environ["PYTHONPLATLIBDIR"] = "qgis"
    runs = [run(order, draw_dialog(order["verb"], folder)) for order in orders]
    assert qgis.utils.unloadPlugin(name)
    left = QgsApplication.processingRegistry().providerById("gridrisk")
    print(json.dumps({"runs": runs, "unloaded": left is None}), flush=True)


if __name__ == "__main__":
    main()
