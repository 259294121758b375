"""Find the installed gridrisk command, and run it with progress and a way to cancel."""

from __future__ import annotations

import json
import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import IO, Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException

SETTING = "GRIDRISK_COMMAND"
WHERE = "Settings > Options > Processing > Providers > gridrisk"

# QGIS points these at its own Python, GDAL and PROJ, which would break gridrisk's.
_QGIS_OWN = re.compile(
    r"_*PYTHON.*|__PYVENV_LAUNCHER__|PROJ_(LIB|DATA)|GDAL_(DATA|DRIVER_PATH)|GEOTIFF_CSV",
    re.IGNORECASE,
)
_PROGRESS = re.compile(r"Progress: (\d+)/(\d+) (.*)")
_GRACE_S = 5


def find() -> list[str]:
    """Find gridrisk: by the setting, by the Python that built this plugin, or on the PATH."""
    chosen = (ProcessingConfig.getSetting(SETTING) or "").strip().strip('"')
    built_by = json.loads(Path(__file__).with_name("built.json").read_bytes())["python"]
    if not chosen and Path(built_by).is_file():
        return [built_by, "-P", "-m", "gridrisk"]
    found = shutil.which(Path(chosen).expanduser().as_posix() if chosen else "gridrisk")
    if not found:
        raise QgsProcessingException(
            f"The command {chosen or 'gridrisk'} was not found. Install gridrisk in a Python of "
            f"its own, and give the command's full path in {WHERE}."
        )
    return [found]


def run(arguments: list[str], feedback: Any) -> dict[str, Any] | None:
    """Run the command and return its summary, or None if the user cancelled it."""
    line = [*find(), *arguments]
    feedback.pushCommandInfo(subprocess.list2cmdline(line))
    environment = {key: value for key, value in os.environ.items() if not _QGIS_OWN.fullmatch(key)}
    environment.update(PYTHONIOENCODING="utf-8", GRIDRISK_PROGRESS="lines")
    with tempfile.TemporaryFile() as summary:
        try:
            process = subprocess.Popen(
                line,
                stdin=subprocess.DEVNULL,
                stdout=summary,
                stderr=subprocess.PIPE,
                env=environment,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(
                f"{line[0]} cannot be run: {error}. See {WHERE}."
            ) from None
        said = _follow(process, feedback)
        if feedback.isCanceled():
            return None
        if process.returncode:
            raise QgsProcessingException(said or f"gridrisk ended with {process.returncode}.")
        summary.seek(0)
        try:
            return dict(json.load(summary))
        except ValueError:
            raise QgsProcessingException(f"{line[0]} is not gridrisk. See {WHERE}.") from None


def _follow(process: subprocess.Popen[str], feedback: Any) -> str:
    """Show progress until the process ends, and return the rest of what it said."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read(stream: IO[str]) -> None:
        with stream:
            for line in stream:
                lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, args=(process.stderr,), daemon=True).start()
    feedback.setProgressText("Computing")
    said, stage = [], ""
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            process.wait()
            break
        step = _PROGRESS.fullmatch(line)
        if not step:
            said.append(line)
            continue
        if step[3] != stage:
            stage = step[3]
            feedback.setProgressText(stage)
        feedback.setProgress(100 * int(step[1]) / max(int(step[2]), 1))
    if process.poll() is None:
        process.terminate()  # on which gridrisk clears away a half-built result
        try:
            process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
    return "\n".join(said)
