"""The empirical fatality curves of USGS PAGER, one for each country."""

import csv
import difflib
import math
from functools import cache

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.loss.fatality import Fatality, LogError, Lognormal

# PAGER has no curve for Kosovo; all of its neighbours share one.
CURVE_OF = {"XK": "RS"}


@cache
def _pager_curves() -> dict[str, dict[str, str]]:
    with (data.FOLDER / "pager_curves.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {fold(row[key]).upper(): row for key in ("name", "iso3", "iso2") for row in rows}


def country_code(country: str) -> str:
    """Return the two-letter ISO code of a country that is given by either code or by its name."""
    by_name, name = _pager_curves(), fold(str(country)).upper()
    if name not in by_name and name not in CURVE_OF:
        close = [by_name[each] for each in difflib.get_close_matches(name, by_name, n=1)]
        hint = f" Did you mean {close[0]['iso2']} ({close[0]['name']})?" if close else ""
        raise GridriskError(
            f"Unknown country '{country}'.{hint} Give an ISO 3166 code such as NP or NPL."
        )
    return by_name[name]["iso2"] if name in by_name else name


def for_country(model: Fatality, country: str) -> Fatality:
    """Return PAGER's model with the curve and the error of one country."""
    code = country_code(country)
    row = _pager_curves()[CURVE_OF.get(code, code)]
    source = f"USGS PAGER (esi-utils-pager 1.1.19), {row['name']}, fitted to its {row['fitted_to']}"
    error = LogError(
        log10_sd=float(row["ln_sd"]) / math.log(10), provenance="published", source=source
    )
    curve = {"theta": float(row["theta"]), "beta": float(row["beta"]), "error": error}
    credit = {"source": source, "provenance": "published", "note": ""}
    return Lognormal(**{**dict(model), **curve, **credit})
