"""What a plan saves: the difference between two studies of the same meshes and earthquakes."""

from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.grid.geometry import same_crs
from gridrisk.io.config.dicts import SettingsInput
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import spelling
from gridrisk.io.tables.csv_out import write_csv, write_csv_parts
from gridrisk.parallel import cluster
from gridrisk.results.folders import reserve
from gridrisk.results.result import LayerSet, Result, finish
from gridrisk.results.summaries import describe_grid
from gridrisk.workflows.assess import chain, maps, tables
from gridrisk.workflows.assess.chain import Assessment, Results
from gridrisk.workflows.assess.town import Town, some
from gridrisk.workflows.options.kinds import SETTINGS
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import CompareOptions

SAVED = {
    "houses_saved": "lost",
    "lives_saved": "deaths",
    "destroyed_saved": "destroyed",
    "burned_saved": "burned",
    "outbreaks_saved": "outbreaks",
}
# Houses that stand this much more densely are worth a warning.
CROWDED = 1.1


@verb(base=SETTINGS, plan=SETTINGS)
def compare(
    base: SettingsInput, plan: SettingsInput, **options: Unpack[CompareOptions]
) -> xr.Dataset:
    """Find the houses and lives that a plan saves, by assessing a city with and without it.

    Parameters
    ----------
    base, plan : path or dict
        Two studies of the same meshes, as `assess` takes them. Scenarios are matched by name.
    **options

    Returns
    -------
    xarray.Dataset
        `houses_saved`, `lives_saved` and the other savings, by (scenario, y, x). A saving is the
        base's loss less the plan's, so it is negative where the plan does worse.
        `gridrisk.summary` gives the totals.

    Examples
    --------
    >>> import gridrisk, pandas as pd
    >>> meshes = pd.DataFrame({"mesh": [523657921, 523657922], "houses": [400, 250]})
    >>> base = {"meshes": meshes, "scenario": [{"name": "A", "pga_gal": 500}]}
    >>> result = gridrisk.compare(base, base | {"houses": {"retrofit_pct": {"old": 50}}})
    >>> gridrisk.summary(result)["scenarios"]["A"]["destroyed_saved"] > 0
    True
    """
    folder, progress = reserve("compare", options), options.get("progress")
    with Reading() as reading, Reading() as plan_reading:
        workers = cluster.workers(options.get("scheduler"), reading, progress)
        before = chain.run(base, reading, workers, "base")
        after = chain.run(plan, plan_reading, workers, "plan")
        notes = reading.notes
        _add_notes(notes, plan_reading.notes)
        names, was, now = _matched(before, after, notes)
        saved = {name: was[loss] - now[loss] for name, loss in SAVED.items()}
        # Both are scored on the base's scale, or quantiles would hide a gain that all meshes share.
        now["risk_score"] = chain.ranked(now, before.limits, before.weights)["risk_score"]
        changes = saved | {"score_change": now["risk_score"] - was["risk_score"]}

        town, settings = before.town, before.study.settings
        label = " ".join(dict.fromkeys([settings.label, after.study.settings.label])).strip()
        folders = [settings.scenario[before.names.index(name)].folder for name in names]
        result = maps.as_maps(town.meshes, changes, names)
        files, scenarios, sheets = maps.geotiffs(result, folders, label), {}, []
        for index, (name, subfolder) in enumerate(zip(names, folders, strict=True)):
            columns = tables.places(town) | {key: values[index] for key, values in changes.items()}
            for loss in (*tables.TOTALS, "risk_score"):
                columns |= {f"{loss}_base": was[loss][index], f"{loss}_plan": now[loss][index]}
            table = tables.MeshTable(len(town.meshes), columns)
            sheets.append(LayerSet({}, name, subfolder, columns=table.rows))
            zones = tables.positioned(tables.zone_sums(town, table, SAVED), list(SAVED))
            files[f"{subfolder}/meshes.csv"] = partial(_write, table)
            if len(zones["name"]):
                files[f"{subfolder}/zones.csv"] = partial(write_csv, zones)
            scenarios[name] = _totals(table) | {
                "folder": subfolder,
                "zones": tables.records(zones),
            }
        facts = {
            **stamp("compare"),
            "label": label,
            "base": before.study.path.name,
            "plan": after.study.path.name,
            "meshes": len(town.meshes),
            "grid": describe_grid(town.meshes.grid),
            "scenarios": scenarios,
            "plan_inputs": plan_reading.inputs(),
        }
        compared = Result(result, facts, tuple(sheets), meshes=town.meshes, mesh_zones=town.zone)
        return finish(compared, reading, folder, files, progress=progress)


def _write(table: tables.MeshTable, path: Path) -> None:
    write_csv_parts(table.parts(), path)


def _totals(columns: tables.MeshTable) -> dict[str, Any]:
    sides = {
        side: {loss: tables.total(columns[f"{loss}_{side}"]) for loss in tables.TOTALS}
        for side in ("base", "plan")
    }
    return {name: tables.total(columns[name]) for name in SAVED} | sides


def _add_notes(notes: Notes, plan: Notes) -> None:
    for ours, theirs in ((notes.warnings, plan.warnings), (notes.assumptions, plan.assumptions)):
        ours += [Note("compare.in_the_plan", note=note) for note in theirs if note not in ours]


def _matched(
    base: Assessment, plan: Assessment, notes: Notes
) -> tuple[list[str], Results, Results]:
    """Return the scenarios that both studies have, and their results in the base's mesh order."""
    ours, theirs = base.town.meshes, plan.town.meshes
    files = f"{base.study.path} and {plan.study.path}"
    if (
        not same_crs(ours.grid.crs, theirs.grid.crs)
        or ours.standard_meshes != theirs.standard_meshes
    ):
        raise GridriskError(f"{files} have different grids. Give both the same meshes.")
    if len(odd := pd.Index(ours.ids).symmetric_difference(pd.Index(theirs.ids))):
        raise GridriskError(
            f"{files} differ in their meshes: {len(odd):,}, such as {odd[0]}, are in only one. "
            "Keep a cleared mesh in the table, with 0 houses."
        )
    pairs = _paired(base.names, plan.names, notes)
    if not (names := list(pairs)):
        raise GridriskError(f"{files} have no scenario of the same name, so nothing to compare.")
    if alone := sorted({*base.names} - {*pairs} | {*plan.names} - {*pairs.values()}):
        notes.warn("compare.in_one_study", scenarios=alone)
    first = [base.names.index(name) for name in names]
    second = [plan.names.index(name) for name in pairs.values()]
    order = pd.Index(theirs.ids).get_indexer(pd.Index(ours.ids))
    was = {name: values[first] for name, values in base.results.items()}
    now = {name: values[np.ix_(second, order)] for name, values in plan.results.items()}
    for index, name in enumerate(names):
        if not np.allclose(was["pga_gal"][index], now["pga_gal"][index], 1e-6, equal_nan=True):
            notes.warn("compare.other_shaking", scenario=name)
    _warn_of_crowding(base.town, plan.town, order, notes)
    weather = {"wind_m_s", "wind_from_deg", "minutes"}
    if (
        len({side.study.settings.fire.model_dump_json(include=weather) for side in (base, plan)})
        > 1
    ):
        notes.warn("compare.other_weather")
    _note_differences(base, plan, order, notes)
    return names, was, now


def _paired(base: list[str], plan: list[str], notes: Notes) -> dict[str, str]:
    """Pair each of the base's scenarios with the plan's of the same name, in any spelling."""
    spare = {spelling(name): name for name in plan if name not in base}
    pairs = {}
    for name in base:
        if name in plan:
            pairs[name] = name
        elif other := spare.pop(spelling(name), None):
            pairs[name] = other
            notes.assume("compare.scenario_respelt", plan=other, base=name)
    return pairs


def _note_differences(base: Assessment, plan: Assessment, order: np.ndarray, notes: Notes) -> None:
    """Name what the comparison takes from the base alone, and a change that is no measure."""
    ours, theirs = base.study.settings, plan.study.settings
    if theirs.risk != ours.risk and "risk" in theirs.model_fields_set:
        notes.warn("compare.plan_risk_unused")
    if plan.town.has_zones and (plan.town.zone[order] != base.town.zone).any():
        notes.assume("compare.plan_zones_unused")
    logged = (base.ground.log >= 0).any() and (plan.ground.log >= 0).any()
    if logged and ours.ground.liquefaction != theirs.ground.liquefaction:
        notes.warn("compare.other_liquefaction")


def _warn_of_crowding(base: Town, plan: Town, order: np.ndarray, notes: Notes) -> None:
    """Warn where a new firebreak crowds the same houses onto the rest of their mesh."""
    was, now = 1 - base.fire.breaks.covered, 1 - plan.fire.breaks.covered[order]
    denser = plan.houses[order] * was > CROWDED * base.houses * now
    if (crowded := denser & (was > CROWDED * now)).any():
        notes.warn("compare.crowding", meshes=some(crowded), mesh=base.meshes.ids[crowded.argmax()])
