"""USGS PAGER's fatality curve for each country."""

import csv
import difflib
import math
from functools import cache

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.io.files import text
from gridrisk.loss import fatality
from gridrisk.loss.fatality import Fatality, LogError

# PAGER has no curve for Kosovo; all of its neighbours share one.
CURVE_OF = {"XK": "RS"}


@cache
def _pager_curves() -> dict[str, dict[str, str]]:
    with (data.FOLDER / "pager_curves.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {text.fold(row[key]).upper(): row for key in ("name", "iso3", "iso2") for row in rows}


def for_country(model: Fatality, country: str) -> Fatality:
    by_name, name = _pager_curves(), text.fold(str(country)).upper()
    row = by_name.get(CURVE_OF.get(name, name))
    if row is None:
        close = difflib.get_close_matches(name, by_name, n=1)
        hint = (
            f" Did you mean {by_name[close[0]]['iso2']} ({by_name[close[0]]['name']})?"
            if close
            else ""
        )
        raise GridriskError(
            f"Unknown country '{country}'.{hint} Give an ISO 3166 code such as NP or NPL."
        )
    source = f"USGS PAGER (esi-utils-pager 1.1.19), {row['name']}, fitted to its {row['fitted_to']}"
    error = LogError(
        log10_sd=float(row["ln_sd"]) / math.log(10), provenance="published", source=source
    )
    curve = {"theta": float(row["theta"]), "beta": float(row["beta"]), "error": error}
    credit = {"source": source, "provenance": "published", "note": ""}
    return fatality.Lognormal(**{**dict(model), **curve, **credit})
