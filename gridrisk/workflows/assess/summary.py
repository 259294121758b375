"""The summary of an assessment."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from gridrisk.core.stamp import stamp
from gridrisk.loss.fire.burning import Fire
from gridrisk.loss.risk_score import ITEMS, TOP_RANK
from gridrisk.results.summaries import describe_grid
from gridrisk.workflows.assess import tables
from gridrisk.workflows.assess.chain import Assessment
from gridrisk.workflows.assess.pieces import batches
from gridrisk.workflows.assess.tables import MeshTable, records, total

RISKIEST = 10
# Eqs. 33 and 34 give 0.35 to 5.5 times the tolls of Mikawa, Tonankai, Fukui and Nobi.
ESTIMATE_OVER_TOLL = (0.35, 5.5)


def summarise(assessment: Assessment) -> dict[str, Any]:
    town, settings = assessment.town, assessment.study.settings
    houses = total(town.houses)
    return {
        **stamp("assess"),
        "label": settings.label,
        "meshes": len(town.meshes),
        "houses": houses,
        "population": total(town.population),
        "stock_pct": {
            name: 100 * float(np.nansum(share * town.houses)) / houses if houses else None
            for name, share in town.stock.items()
        },
        "grid": describe_grid(town.meshes.grid),
        "jis_meshes": town.meshes.on_jis,
        "scenarios": {
            name: _scenario(assessment, index) for index, name in enumerate(assessment.names)
        },
        "worst": _scores(tables.worst_by_mesh(assessment), assessment),
        "risk": {
            "items": list(ITEMS),
            "weights": assessment.weights,
            "limits": assessment.limits,
            "highest_possible": TOP_RANK * sum(assessment.weights.values()),
        },
        "ground": {
            "liquefaction": settings.ground.liquefaction,
            "response": settings.ground.response,
            "meshes": _tally(map(assessment.ground.described, batches(len(town.meshes)))),
        },
        "fire": settings.fire.model_dump(exclude={"breaks", "ignitions"}) | _speeds(town.fire),
        "curves": assessment.curves.model_dump(mode="json", exclude_none=True),
    }


def _scenario(assessment: Assessment, index: int) -> dict[str, Any]:
    columns = tables.by_mesh(assessment, index)
    totals = {name: total(columns[name]) for name in tables.TOTALS}
    deaths, (least, most) = totals["deaths"], ESTIMATE_OVER_TOLL
    paper = assessment.curves.deaths.provenance == "published"
    return {
        **totals,
        "deaths_range": [deaths / most, deaths / least] if paper and deaths is not None else None,
        "destroyed_by_cause": {
            cause: total(columns["houses"] * columns[f"destroyed_{cause}_pct"] / 100)
            for cause in ("shaking", "liquefaction", "fill")
        },
        "pga_gal": _span(columns["pga_gal"]),
        "pl": _span(columns["pl"]),
        "unknown_meshes": {item: int(np.isnan(columns[ITEMS[item]]).sum()) for item in ITEMS},
        "source": assessment.sources[index],
        "folder": assessment.study.settings.scenario[index].folder,
        **_scores(columns, assessment),
    }


def _scores(table: MeshTable, assessment: Assessment) -> dict[str, Any]:
    drivers = _tally(table.column("driver", part) for part in batches(table.length))
    keys = ("mesh", "zone", "lon", "lat", "risk_score", "scenario", "driver", *tables.TOTALS)
    brief = MeshTable(
        table.length, {key: table.columns[key] for key in keys if key in table.columns}
    )
    return {
        "risk_score": _span(table["risk_score"]),
        "drivers": {item: drivers.get(item, 0) for item in ITEMS},
        "zones": records(tables.by_zone(assessment, table)),
        "riskiest": records(tables.riskiest(brief, RISKIEST)),
    }


def _tally(parts: Iterable[np.ndarray]) -> dict[str, int]:
    counts = Counter[str]()
    for words in parts:
        counts.update(words.tolist())
    return dict(counts)


def _span(values: np.ndarray) -> dict[str, float] | None:
    known = values[~np.isnan(values)].astype(float)
    if not known.size:
        return None
    return {"min": float(known.min()), "mean": float(known.mean()), "max": float(known.max())}


def _speeds(fire: Fire) -> dict[str, Any]:
    """Return the median speeds of fire over the meshes where it can spread."""
    speeds = 60 * fire.speeds_m_min[fire.spreads]
    median = np.median(speeds, axis=0).tolist() if len(speeds) else [None] * 3
    return {
        "spreading_meshes": len(speeds),
        "median_speed_m_h": dict(zip(("leeward", "crosswind", "windward"), median, strict=True)),
    }
