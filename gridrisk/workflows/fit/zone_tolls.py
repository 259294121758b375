"""One earthquake's zones, shaken once as `estimate` shakes them, for any fatality function."""

from typing import Any, cast

import numpy as np
import pandas as pd
import shapely

from gridrisk import data
from gridrisk.core.caller import given
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.notes import Notes
from gridrisk.fit.exposure import zone_sums
from gridrisk.fit.fatality import powers
from gridrisk.grid import layout
from gridrisk.grid.zonal.sums import by_people
from gridrisk.hazard.intensity.ground_motion import FromLaw, centre
from gridrisk.hazard.intensity.scales import convert
from gridrisk.io.config.models import load_law
from gridrisk.io.files.reading import Reading
from gridrisk.io.surveys.fit_tables import read_tolls
from gridrisk.io.vectors.zones import Zones, read_zones
from gridrisk.loss.fatality import FromCollapse
from gridrisk.loss.fragility import Fragility
from gridrisk.workflows.estimate import summary, validity
from gridrisk.workflows.fit.shared_tolls import zone_numbers
from gridrisk.workflows.options.groups import ExposureOptions
from gridrisk.workflows.scenario import scenario
from gridrisk.workflows.scenario.earthquake import read_earthquake
from gridrisk.workflows.scenario.layers import open_layers
from gridrisk.workflows.scenario.model_choice import Models

OPTIONS = (
    *("zones", "zone_name", "magnitude", "lat", "lon", "depth", "time", "event", "event_id"),
    *("shakemap", "intensity_scale", "density", "attenuation", "azimuth", "axis_ratio"),
    *ExposureOptions.__annotations__,
)
# A zone is left out if the shaking of more than this part of its people is unknown.
UNSHAKEN = 0.01
# A part of a zone's outline, or of the deaths, that is worth a warning.
NOTABLE = 0.05


def zone_tolls(
    options: dict[str, Any], fatality: FromCollapse, collapse: Fragility, reading: Reading
) -> tuple[pd.DataFrame, np.ndarray, dict[str, Any]]:
    """The usable zones, their deaths for F100 = 1 % by tabulated n, and a record of the run."""
    for name in options.keys() - OPTIONS:
        raise TypeError(str(unknown_name("argument", name, OPTIONS)))
    notes = reading.notes
    deaths = read_tolls(options["zones"], reading)
    run, zones = _run(options, fatality, collapse, reading)
    facts = summary.summarise(run, None)
    _caution(run, zones, notes)
    _name_idle_buildings(options, run, notes)

    whole, _ = run.exposure.patch(run.grid.whole)
    start, rise = np.moveaxis(run.chain.table(whole.types)[..., :2], -1, 0)
    sums = zone_sums(
        run.motion.on(run.grid),
        run.grid,
        (whole.population, whole.shares, whole.site),
        whole.districts.index if whole.districts and run.exposure.world_buildings else None,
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
    for left_out, why in (
        (people == 0, "hold none of the people"),
        (unknown > UNSHAKEN * people, "lie partly off the shaking map"),
    ):
        if (left_out := left_out & kept).any():
            notes.warn(
                f"{left_out.sum()} zone(s), such as '{names[left_out.argmax()]}', {why} and "
                f"were left out, with their {deaths[left_out].sum():,.0f} deaths."
            )
        kept &= ~left_out
    if not kept.any():
        raise GridriskError(
            f"No zone of {options['zones']} has people, known shaking and a death toll. Check that "
            "the zones overlap the population and the shaking."
        )
    if (impossible := kept & (deaths > people)).any():
        name, population, toll = frame.iloc[impossible.argmax()]
        raise GridriskError(
            f"{options['zones']}: the zone '{name}' has {toll:,.0f} deaths among "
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


def _caution(run: scenario.Run, zones: Zones, notes: Notes) -> None:
    """Those of an estimate's cautions that bear on the zones."""
    if run.layers.label:
        notes.warn(run.layers.label)
    validity.check(run, notes, fitted_only=True)
    if zones.overlapped:
        notes.warn(
            "The toll of a zone that holds another must leave out the inner zone's deaths. If it "
            "includes them, this fit is wrong: subtract them and fit again."
        )
    polygons = zones.polygons
    points, part = shapely.get_coordinates(polygons.parts, return_index=True)
    _, inside = run.grid.cells(points[:, 0], points[:, 1], polygons.crs)
    owners = polygons.owners[part]
    outside = np.bincount(owners, ~inside) / np.maximum(np.bincount(owners), 1)
    if (cut := (outside > NOTABLE) & (outside < 1)).any():
        notes.warn(
            f"{cut.sum()} zone(s), such as '{zones.names[cut.argmax()]}', run past the edge of the "
            "population data. If people lived there, the fitted death rates are too high."
        )
    deaths, far = run.losses.dead.sum(), run.losses.deaths_past_valid_radius
    if isinstance(run.motion, FromLaw) and far > NOTABLE * deaths:
        notes.warn(
            f"About {far / deaths:.0%} of the deaths lie beyond the valid distance of "
            f"'{run.motion.law.name}'."
        )


def _name_idle_buildings(options: dict[str, Any], run: scenario.Run, notes: Notes) -> None:
    """One n and one F100 are fitted for all types, so only the collapse model tells them apart."""
    for message in [*notes.warnings, *notes.assumptions]:
        if "treats all building types alike" in message:  # said of the model that is refitted
            notes.retract(message)
    collapse = run.chain.collapse
    if collapse and not collapse.by_type:
        alike = f"the collapse model '{collapse.name}' treats all building types alike."
        if options.get("buildings") is not None:
            others = given(options, "building_codes", "buildings_unit", "occupants")
            notes.warn(f"--buildings has no effect{others and f', nor has {others}'}: {alike}")
        elif options.get("stack") is not None:
            notes.assume(f"The stack's buildings were not used: {alike}")


def _run(
    options: dict[str, Any], fatality: FromCollapse, collapse: Fragility, reading: Reading
) -> tuple[scenario.Run, Zones]:
    own: Any = dict.fromkeys(OPTIONS) | options
    notes, law = reading.notes, None
    quake, motion = read_earthquake(own, reading)
    if motion is None:
        assert quake
        law = load_law(
            own["attenuation"] or data.load("defaults")["models"]["attenuation"], reading
        )
        if own["attenuation"] is None:
            notes.assume(f"The attenuation law is the default, '{law.name}'.")
    layers = cast(ExposureOptions, {key: own[key] for key in ExposureOptions.__annotations__})
    models, opened = Models(law, collapse, fatality), open_layers(layers, reading)
    zones = read_zones(own["zones"], own["zone_name"], reading)
    plan = scenario.prepare(quake, models, opened, own, notes, zones, motion)
    layout.checked(plan.overlay.grid, in_memory=True)
    return plan.run(notes), zones
