"""What a study can say of each mesh, and the names that each column or band goes by."""

from dataclasses import dataclass

import numpy as np

from gridrisk.hazard.site.increment import VS30_RANGE_M_S
from gridrisk.io.tables.measures import Measure
from gridrisk.io.tables.table import Table


@dataclass(frozen=True)
class Quantity(Measure):
    """A count adds up when meshes are joined; anything else is averaged."""

    count: bool = False

    def numbers(self, table: Table, column: str, missing: bool = True) -> np.ndarray:
        """Read the column. People without a unit take any thousands that the title states."""
        if self.names[0] == "population" and not table.unit(column):
            return table.numbers(column, low=0, high=self.high, missing=missing, unit="people")
        return super().numbers(table, column, missing)


def _count(*names: str, unit: str = "", sure: int = 1) -> Quantity:
    return Quantity(names, unit=unit, sure=sure, count=True)


def share(name: str, *aliases: str) -> Quantity:
    """Describe the percentage NAME_pct, which may also be headed `NAME %` or `NAME (fraction)`."""
    others = (f"pct_{name}", f"%{name}", f"percent_{name}")
    return Quantity((f"{name}_pct", *others, *aliases), high=100, unit="%")


VS30 = Quantity(
    ("vs30", "vs30_m_s", "avs30", "avs", "平均S波速度"), *VS30_RANGE_M_S, "m/s", "km/s", sure=4
)
QUANTITIES = {
    quantity.names[0]: quantity
    for quantity in (
        _count(
            *("houses", "wooden_houses", "木造棟数", "wooden_buildings", "木造建物棟数"),
            *("木造建物数", "木造家屋数", "木造住宅棟数"),
            sure=3,
        ),
        _count(
            *("population", "pop", "人口（総数）", "人口総数", "人口", "総人口", "夜間人口"),
            *("people", "residents", "total_population"),
            sure=5,
        ),
        _count("households", "世帯総数", "世帯数", "総世帯数", sure=3),
        VS30,
        Quantity(
            ("fill_m", "fill_thickness", "fill_depth", "盛土厚", "盛土厚さ", "盛土層厚"),
            *(0, 100, "m", "cm"),
        ),
        _count("factories", "工場数"),
        _count("chemicals", "危険物施設数", "薬品取扱所数"),
        _count("restaurants", "飲食店数"),
        Quantity(("house_m", "house_side", "house_width", "建物一辺長"), 2, 100, "m", "cm"),
        Quantity(("gap_m", "house_gap", "隣棟間隔", "隣棟距離"), 0, 1000, "m", "cm"),
        share("retardant", "fire_retardant_pct", "防火木造率", "防火造率"),
        _count("water_m3", "stored_water_m3", "貯水量", unit="m3"),
    )
}
TEXTS = {
    "zone": (
        *("zone", "ward", "区", "zone_name", "ward_name", "district", "区名", "地区", "地区名"),
        *("市区町村", "市区町村名", "市町村", "市町村名"),
    ),
    "profile": ("profile", "profile_id", "borehole", "ボーリング名", "ボーリング番号"),
}
