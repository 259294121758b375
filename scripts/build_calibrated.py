"""Refit the three built-in `calibrated` models and the figure of docs/methods/calibration.md.

python scripts/build_calibrated.py expocat_1960_2007.csv RESULT_FOLDER
"""

import shutil
import sys
from pathlib import Path

from gridrisk import data
from gridrisk.core.models.model import HOLD_TOGETHER
from gridrisk.io.config.model_writer import write_model
from gridrisk.io.config.models import load_any
from gridrisk.io.files.reading import Reading
from gridrisk.loss.models import KINDS
from gridrisk.workflows.fit.calibration import fit_calibration

NAME = "calibrated"
FIGURE = Path(__file__).parents[1] / "docs" / "images" / "calibration.png"


def install(folder: Path) -> None:
    for kind in KINDS:
        with Reading() as reading:
            model = load_any(folder / f"{kind}.toml", reading)[1]
        names = {"name": NAME, "source": f"{model.source} of USGS EXPO-CAT, 1960 to 2007"}
        names["note"] = HOLD_TOGETHER  # docs/methods/calibration.md tells of the catalogue's faults
        if kind == "fatality":
            names |= {"attenuation": NAME, "collapse": NAME}
        write_model(model.model_copy(update=names), data.FOLDER / "models" / kind / f"{NAME}.toml")


if __name__ == "__main__":
    catalogue, out = sys.argv[1], Path(sys.argv[2])
    fit_calibration(catalogue, out=out, overwrite=True)
    install(out)
    shutil.copyfile(out / "fit.png", FIGURE)
