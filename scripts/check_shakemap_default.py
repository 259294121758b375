"""Which fatality model suits a ShakeMap, from EXPO-CAT's own counts of people by intensity.

python scripts/check_shakemap_default.py expocat_1960_2007.csv

The catalogue does not say where those people were, so all take the epicentre's country and mix.
"""

import sys
from datetime import datetime

import numpy as np
import pandas as pd

from gridrisk.exposure import world
from gridrisk.exposure.settlement_classes import SettlementClasses
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.fit.scores import scores
from gridrisk.grid.geometry import Window
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.models import load_losses
from gridrisk.io.files.reading import Reading
from gridrisk.loss.chain import Chain
from gridrisk.loss.regional import Regional

LEVELS = np.arange(5.0, 10)


def main(path: str) -> None:
    table = pd.read_csv(path).drop_duplicates("id").dropna(subset="deaths")
    exposed = table[[f"exposed_mmi{level:.0f}" for level in LEVELS]].to_numpy()
    places = []
    for row in table.itertuples():
        col, top = (int(value) for value in world.GRID.pixels(row.lon, row.lat))
        home = SettlementClasses.of(world.GRID.cut(Window(top, top + 1, col, col + 1)))
        event = Source(row.magnitude, row.lat, row.lon, time=datetime.fromisoformat(row.time))
        places.append((event, home.countries[0], home.mixes[0]))
    for name in ("pager", "shiono-1991", "calibrated"):
        with Reading() as reading:
            model, collapse = load_losses(name, None, None, reading)
        expected = np.empty(len(table))
        for k, (event, country, mix) in enumerate(places):
            chain = Chain(collapse, model, "MMI", event.magnitude, event).in_country(country)
            expected[k] = mix @ [chain.death_rate(LEVELS, kind) for kind in TYPES] @ exposed[k]
            if isinstance(model, Regional):
                expected[k] *= np.prod(list(chain.event_factors().values()))
                expected[k] *= np.exp(model.countries.get(country, 0))
        found = scores(table["deaths"].to_numpy(), expected, expected, expected)
        shares = [row["within_tenfold"] for row in found.values()][:3]
        shares.insert(1, found["deaths_100_or_more"]["within_threefold"])
        print(name, *(f"{share:.1%}" for share in shares))


if __name__ == "__main__":
    main(sys.argv[1])
