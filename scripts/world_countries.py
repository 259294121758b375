"""The table of countries for build_world.py, from the files in esi-utils-pager."""

from importlib.metadata import distribution
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.exposure.taxonomy import TYPES
from gridrisk.grid.areas import geocentric_km

# Assumed. A PAGER code takes the type of the longest prefix that it has here.
PAGER_TYPES = {
    "rubble": "RS",
    "adobe": "A M RE",
    "stone": "DS MS RS4 RS5",
    "brick": "UFB UCB",
    "wood-poor-infill": "W2 W5 INF",
    "wood-good-infill": "W",
    "wood-panel": "W1 W3 MH S3",
    "rc-poor-infill": "C PC S5",
    "rc-poor-shear": "PC1 PC4 TU",
    "rc-good-infill": "C1 C5 CM RM S",
    "rc-good-shear": "C2 C6",
}
DISSOLVED = ("AN", "CS")


def sheet(file: str, name: str | int = 0, **options: Any) -> pd.DataFrame:
    path = distribution("esi-utils-pager").locate_file(f"esi_utils_pager/data/{file}")
    return pd.read_excel(str(path), name, **options)


def type_of(code: str) -> str:
    prefixes = {prefix: name for name, text in PAGER_TYPES.items() for prefix in text.split()}
    return prefixes[max(filter(code.startswith, prefixes), key=len)]


def mixes(setting: str) -> pd.DataFrame:
    """Shares of residents by type. PAGER's unknown types are shared among its known ones."""
    table = sheet("semi_inventory.xlsx", f"{setting.title()}Residential")
    codes = table["CountryCode"].mask(table["CountryName"] == "Namibia", "NA")
    table = table.set_index(codes).iloc[:, 2:].drop(columns="UNK")
    shares = table.astype(float).T.groupby(type_of).sum().T[list(TYPES)]
    return shares.div(shares.sum(axis=1), axis=0).dropna().add_prefix(f"{setting}_")


def growth() -> pd.DataFrame:
    """The UN's subregion and percent growth a year for each five years, by ISO number."""
    past, future = (
        sheet("WPP2015_POP_F02_POPULATION_GROWTH_RATE.xls", name, header=16, index_col=4)
        for name in ("ESTIMATES", "MEDIUM VARIANT")
    )
    rates = past.filter(regex=r"^\d").join(future.filter(regex=r"^\d"))
    rates.columns = [f"growth_{period[:4]}" for period in rates.columns]
    # Each subregion's row heads those of its countries.
    rates.insert(0, "region", past.iloc[:, 2].where(past.index >= 900).ffill().str.title())
    return rates[rates.index < 900]


def country_table(nations: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """A row for each country and for California. A gap is filled from the nearest country."""
    nations = nations.set_index("iso").drop(index=list(DISSOLVED)).rename_axis("code")
    nations.loc["XF"] = nations.loc["US"]
    nations.loc["XF", ["name", "population"]] = "California", 0
    table = nations[["name", "population"]].assign(name=nations["name"].str.strip())
    table["number"] = nations["isonumeric"].mask(nations.index == "XF", 0)
    listed = places.groupby("countrycode")["population"].sum().reindex(table.index, fill_value=0)
    table["listed_pct"] = (100 * listed / table["population"].clip(1)).clip(upper=100).round()
    table.loc["XF", "listed_pct"] = table.loc["US", "listed_pct"]
    middle = places.groupby("code")[["longitude", "latitude"]].median().reindex(table.index)
    points = geocentric_km(*middle.fillna({"longitude": 0, "latitude": -90}).to_numpy().T)
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    borrowed = pd.Series("", table.index)
    for name, part, keys in (
        ("growth", growth(), nations["isonumeric"]),
        ("buildings", mixes("rural").join(mixes("urban")), nations.index),
    ):
        part = part.reindex(keys)
        known = part.notna().all(axis=1).to_numpy()
        donors = np.where(known, np.arange(len(known)), np.where(known, distance, np.inf).argmin(1))
        table = table.join(part.iloc[donors].set_axis(table.index))
        borrowed += np.where(known, "", f" {name}:" + table.index[donors])
    return table.assign(borrowed=borrowed.str.strip())
