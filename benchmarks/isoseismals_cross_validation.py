"""Where does an ellipse predict unseen intensities better than a circle, or than Allen 2012?

    python benchmarks/isoseismals_cross_validation.py FOLDER

FOLDER holds points.csv (event, lon, lat, intensity) and events.csv (event, lat, lon, depth_km,
magnitude), in MMI. Each earthquake's 50 blocks of neighbouring points are dealt into five folds,
and each fold is predicted from the rest. The ellipse is always fitted, round pattern or not. One
model beats another where the 95 % interval of the gain, from resampled blocks, is above zero.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import gridrisk
from gridrisk.fit.isoseismals.ellipse import FreeParameters, PointFit, Shape
from gridrisk.fit.isoseismals.survey import IntensityPoints
from gridrisk.fit.solve import rms, simplex
from gridrisk.io.config.models import load_law
from gridrisk.io.files.reading import Reading

FOLDS = 5
MODELS = {
    "circle": FreeParameters(False, False, Shape()),
    "ellipse": FreeParameters(True, False, Shape()),
    "free": FreeParameters(True, True, Shape()),
}
PAIRS = (("ellipse", "circle"), ("ellipse", "allen"), ("circle", "allen"), ("free", "ellipse"))
# The list gives Haiti 2021 an eastern longitude, 14,000 km from its points.
LONGITUDES = {"20210814_M7.2_Haiti": -73.482}


def held_out_errors(spots: IntensityPoints, freedom: FreeParameters) -> np.ndarray:
    folds = np.random.default_rng(0).permutation(spots.blocks.max() + 1)[spots.blocks] % FOLDS
    errors = np.empty(len(folds))
    for fold in range(FOLDS):
        search, unseen = PointFit(spots.only(folds != fold), freedom), spots.only(folds == fold)
        x = simplex(problem := search.problem(), search.starts())
        curve, _ = search.solved(x, problem.ones)
        radii = np.minimum(freedom.shape(x).radius_km(unseen), 1000)
        errors[folds == fold] = unseen.intensity - curve(radii)
    return errors


def verdict(one: np.ndarray, other: np.ndarray, blocks: np.ndarray) -> str:
    gains = np.bincount(blocks, other**2 - one**2)
    sums = np.random.default_rng(0).choice(gains, (2000, len(gains))).sum(axis=1)
    low, high = np.quantile(sums, [0.025, 0.975])
    return "better" if low > 0 else "worse" if high < 0 else "–"


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", gridrisk.GridriskWarning)
    points = pd.read_csv(folder / "points.csv")
    with Reading() as reading:
        allen = load_law("allen-2012", reading)
    print(
        "| Earthquake | Points | Axis ratio | Azimuth | Allen 2012 | Circle | Ellipse "
        "| Free centre | Ellipse against circle | Ellipse against Allen |\n" + "|---" * 10 + "|"
    )
    scores, counts = [], {pair: Counter[str]() for pair in PAIRS}
    for event in pd.read_csv(folder / "events.csv").itertuples():
        place = {"lat": event.lat, "lon": LONGITUDES.get(event.event, event.lon)}
        own = points[points["event"] == event.event]
        used = gridrisk.fit_isoseismals(own, **place, samples=0)
        spots = IntensityPoints.scattered(*used[["east_km", "north_km", "intensity"]].to_numpy().T)
        distances = np.hypot(spots.east_km, spots.north_km)
        errors = {
            "allen": spots.intensity - allen.axes(event.magnitude, event.depth_km, distances)[0]
        }
        errors |= {name: held_out_errors(spots, freedom) for name, freedom in MODELS.items()}
        verdicts = [verdict(errors[one], errors[other], spots.blocks) for one, other in PAIRS]
        for pair, word in zip(PAIRS, verdicts, strict=True):
            counts[pair][word] += 1
        scores.append({name: rms(values) for name, values in errors.items()})
        ellipse = gridrisk.summary(used)["ellipse"]
        shape = ["round", ""]
        if ellipse["azimuth_deg"] is not None:
            shape = [f"{ellipse['axis_ratio']:.2f}", f"{ellipse['azimuth_deg']:.0f}°"]
        name = f"{event.event.split('_')[-1]} {event.event[:4]}, M {event.magnitude}"
        cells = [name, len(used), *shape, *(f"{x:.2f}" for x in scores[-1].values()), *verdicts[:2]]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    table = pd.DataFrame(scores)
    print("\nMedian rms:", table.median().round(3).to_dict())
    for (one, other), words in counts.items():
        print(f"{one} against {other}: {dict(words)}; lower in {(table[one] < table[other]).sum()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
