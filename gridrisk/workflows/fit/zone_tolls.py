"""One earthquake's zones, shaken once and tabulated for any fatality function."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes
from gridrisk.fit.exposure import zone_sums
from gridrisk.fit.fatality import powers
from gridrisk.grid import layout
from gridrisk.grid.zonal.sums import by_people
from gridrisk.hazard.intensity.ground_motion import FromLaw, centre
from gridrisk.hazard.intensity.scales import convert
from gridrisk.io.config.models import load_law
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.surveys.fit_tables import input_name, read_tolls
from gridrisk.io.vectors.zones import Zones, read_zones
from gridrisk.loss.fatality import FromCollapse
from gridrisk.loss.fragility import Fragility
from gridrisk.workflows.estimate import summary, validity
from gridrisk.workflows.fit.shared_tolls import zone_numbers
from gridrisk.workflows.scenario import scenario
from gridrisk.workflows.scenario.earthquake import read_earthquake
from gridrisk.workflows.scenario.layers import open_layers
from gridrisk.workflows.scenario.model_choice import Models

# A zone is left out if the shaking is unknown for more than this fraction of its people.
UNSHAKEN = 0.01
# A warning is given if this fraction of an outline is off the grid, or of the deaths out of range.
NOTABLE = 0.05


def zone_tolls(
    source: TableInput,
    options: dict[str, Any],
    fatality: FromCollapse,
    collapse: Fragility,
    reading: Reading,
) -> tuple[pd.DataFrame, np.ndarray, dict[str, Any]]:
    """Shake one earthquake, and tabulate the deaths in its zones.

    The result is a table of the usable zones, their deaths for F100 = 1 % at each tabulated n, and
    a record of the run for the summary.
    """
    notes, deaths = reading.notes, read_tolls(source, reading)
    run, zones = _run(source, options, fatality, collapse, reading)
    facts = summary.summarise(run, None)
    _check(run, zones, notes)
    _name_idle_buildings(options, run, notes)

    whole, _ = run.exposure.tile(run.grid.whole)
    start, rise = np.moveaxis(run.chain.table(whole.types)[..., :2], -1, 0)
    sums = zone_sums(
        run.motion.on(run.grid),
        run.grid,
        (whole.population, whole.shares, whole.site),
        whole.classes.index if whole.classes and run.exposure.world_buildings else None,
        by_people(zones.polygons, run.people),
        len(deaths),
        powers(np.clip([start, start + rise], 0, 100)),
    )
    numbers = zone_numbers(zones.names, deaths, notes)
    firsts = np.unique(numbers, return_index=True)[1]
    people, unknown = (np.bincount(numbers, part) for part in (sums.people, sums.unknown_shaking))
    unit_deaths = pd.DataFrame(sums.rates).groupby(numbers).sum().to_numpy()
    names, deaths = [zones.names[first] for first in firsts], deaths[firsts]
    frame = pd.DataFrame({"name": names, "population": people, "deaths": deaths})
    kept = ~np.isnan(deaths)
    for left_out, code in (
        (people == 0, "fit.empty_zones"),
        (unknown > UNSHAKEN * people, "fit.unshaken_zones"),
    ):
        if (left_out := left_out & kept).any():
            first, dead = names[left_out.argmax()], deaths[left_out].sum()
            notes.warn(code, count=left_out.sum(), first=first, deaths=dead)
        kept &= ~left_out
    if not kept.any():
        raise GridriskError(
            f"No zone of {input_name(source, 'zones')} has people, known shaking and a death toll. "
            "Check that the zones overlap the population and the shaking."
        )
    if (impossible := kept & (deaths > people)).any():
        name, population, toll = frame.iloc[impossible.argmax()]
        raise GridriskError(
            f"{input_name(source, 'zones')}: the zone '{name}' has {toll:,.0f} deaths among "
            f"{population:,.0f} people. Check its toll and the population."
        )
    record = {key: facts[key] for key in ("label", "event", "grid", "isoseismals")}
    fitted = kept[numbers]
    felt = np.array([np.nanmin(sums.weakest[fitted]), np.nanmax(sums.strongest[fitted])])
    record |= {
        "attenuation": facts["models"]["attenuation"],
        "centre": centre(run.event, run.motion),
        "intensity": convert(felt, run.motion.scale, collapse.scale).round(2).tolist(),
    }
    return frame[kept], unit_deaths[kept], record


def _check(run: scenario.Run, zones: Zones, notes: Notes) -> None:
    """Give those warnings of an estimate that bear on the zones."""
    if run.layers.label:
        notes.warn(quoted(run.layers.label))
    validity.check(run, notes, fitted_only=True)
    if zones.overlapped:
        notes.warn("fit.nested_zones")
    polygons = zones.polygons
    points, part = shapely.get_coordinates(polygons.parts, return_index=True)
    _, inside = run.grid.cells(points[:, 0], points[:, 1], polygons.crs)
    owners = polygons.owners[part]
    outside = np.bincount(owners, ~inside) / np.maximum(np.bincount(owners), 1)
    if (cut := (outside > NOTABLE) & (outside < 1)).any():
        notes.warn("fit.cut_zones", count=cut.sum(), first=zones.names[cut.argmax()])
    deaths, far = run.losses.dead.sum(), run.losses.deaths_past_valid_radius
    if isinstance(run.motion, FromLaw) and far > NOTABLE * deaths:
        notes.warn("fit.far_deaths", share=far / deaths, model=run.motion.law.name)


def _name_idle_buildings(options: dict[str, Any], run: scenario.Run, notes: Notes) -> None:
    """Say so if the buildings have no effect.

    One n and one F100 are fitted for all building types, so only the fragility curves can tell the
    types apart.
    """
    for code in ("scenario.types_alike", "scenario.types_alike_given"):
        notes.retract(code)  # they are about the model that is being refitted
    collapse = run.chain.collapse
    if collapse and not collapse.by_type:
        model = collapse.name
        if options.get("buildings") is not None:
            names = "building_codes", "buildings_unit", "occupants"
            others = [option(name) for name in names if name in options]
            notes.warn("fit.idle_buildings", model=model, any_others=bool(others), others=others)
        elif options.get("stack") is not None:
            notes.assume("fit.idle_stack_buildings", model=model)


def _run(
    source: TableInput,
    options: dict[str, Any],
    fatality: FromCollapse,
    collapse: Fragility,
    reading: Reading,
) -> tuple[scenario.Run, Zones]:
    notes, law = reading.notes, None
    quake, motion = read_earthquake(options, reading)
    if motion is None:
        assert quake
        default = data.load("defaults")["models"]["attenuation"]
        law = load_law(options.get("attenuation", default), reading)
        if "attenuation" not in options:
            notes.assume("models.default_law", model=law.name)
    given: Any = options
    models, opened = Models(law, collapse, fatality), open_layers(given, reading)
    zones = read_zones(source, options.get("zone_name"), reading)
    plan = scenario.prepare(quake, models, opened, given, notes, zones, motion)
    layout.checked(plan.overlay.grid, in_memory=True)
    return plan.run(notes), zones
