"""A 1,000-replicate bootstrap of an ellipse on 1,000 synthetic points, in single fits.

    python benchmarks/bootstrap_vs_fit.py

The target is at most 300. A single fit is the search alone, with no file read or written, and is
the best of nine. Times are CPU times.
"""

import sys
import time
import timeit

import numpy as np

from gridrisk.cli.progress import progress_report
from gridrisk.core.notes import Notes
from gridrisk.fit.isoseismals.similar import Choices, fit_similar
from gridrisk.fit.isoseismals.survey import IntensityPoints
from gridrisk.fit.solve import Bootstrap, Progress

TARGET = 300


def seconds(
    spots: IntensityPoints, samples: int, repeat: int, progress: Progress | None = None
) -> float:
    def fit() -> None:
        fit_similar(spots, Choices(), Bootstrap(samples, 0, Notes(), progress))

    return min(timeit.repeat(fit, number=1, repeat=repeat, timer=time.process_time))


def main() -> int:
    random = np.random.default_rng(0)
    east, north = random.uniform(-120, 120, (2, 1000))
    radii = np.hypot((east + north) / 1.3, (east - north) * 1.3) / np.sqrt(2)
    intensity = 13.975 + 0.0029 * radii - 3.556 * np.log10(radii + 3.069)
    spots = IntensityPoints.scattered(east, north, intensity + random.normal(0, 0.4, 1000))
    single = seconds(spots, 0, 9)
    with progress_report() as progress:
        whole = seconds(spots, 1000, 1, progress)
    print(f"fit {single * 1e3:.0f} ms, bootstrap {whole:.2f} s: {whole / single:.0f} single fits")
    return int(whole / single > TARGET)


if __name__ == "__main__":
    sys.exit(main())
