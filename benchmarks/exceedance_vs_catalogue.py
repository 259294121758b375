"""The two curves of `annual` against a catalogue's reported tolls.

    python benchmarks/exceedance_vs_catalogue.py CATALOGUE.csv

Each earthquake counts once, with its toll from `validate`: that is, at its own date and hour.
"""

import sys

import numpy as np

import gridrisk
from gridrisk.io.files.reading import Reading
from gridrisk.loss.exceedance import EventTolls
from gridrisk.workflows.scenario.model_choice import choose

# `validate` does not give the people shaken. Ten times as many add 1 % to the mean.
PEOPLE = 1e7


def main() -> None:
    frame = gridrisk.validate(sys.argv[1])
    reported, central = frame.loc[frame["scored"], ["reported", "expected"]].to_numpy(float).T
    count, spread = len(central), choose({}, Reading()).fatality.spread
    tolls = EventTolls(
        np.ones(count), central, np.full(count, PEOPLE), ((spread, np.arange(count)),)
    )
    print(f"{count:,} earthquakes: reported, central, with scatter")
    for deaths in (10, 100, 1000, 10_000):
        counts = tolls.central_rate(np.array(deaths)), tolls.scattered_rate(deaths)
        print(f"Over {deaths:,}: {(reported > deaths).sum()}, {counts[0]:.0f}, {counts[1]:.0f}")
    print(f"Deaths: {reported.sum():,.0f}, {central.sum():,.0f}, {tolls.scattered_mean.sum():,.0f}")


if __name__ == "__main__":
    main()
