"""The `calibrated` models, refitted to a catalogue and cross-validated by blocks of years."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.model import HOLD_TOGETHER, Model, Valid
from gridrisk.core.notes import Notes
from gridrisk.exposure import world
from gridrisk.fit import calibration
from gridrisk.fit.calibration import Calibration, Fitted, TollRecord
from gridrisk.fit.solve import Progress
from gridrisk.grid import lattice
from gridrisk.grid.region import Region
from gridrisk.hazard.intensity.isoseismals import MAX_RADIUS_KM
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.loss import regional, uncertainty
from gridrisk.loss.fragility import DamageScore
from gridrisk.loss.uncertainty import ErrorDistribution
from gridrisk.workflows.fit import fitting
from gridrisk.workflows.validate import scoring

BLOCKS, LEAST_BLOCKS = 7, 3
LEAST_FATAL = 30
# Rings widen outward, from half a kilometre.
RINGS, RING_SCALE_KM = 48, 4.0
RING_STEP = np.log1p(MAX_RADIUS_KM / RING_SCALE_KM) / RINGS
# Cells this near the epicentre are cut into pieces, since they span several rings.
NEAR_KM, PIECES = 30.0, 4
# Epicentres are recorded to the nearest 5°, up to 393 km off, and the fit holds 300 km beyond that.
PLACE_DEGREES, PLACE_KM, WORLDWIDE_PLACES = 5, 700.0, 200


def fit_calibration(
    catalogue: PathLike,
    *,
    encoding: str | None = None,
    progress: Progress | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Fit attenuation, collapse and fatality models to tolls; see `gridrisk fit calibration`.

    The result has a row for each earthquake, from a fit that saw none of its block of years.
    """
    folder = fitting.reserve(out, "calibration", overwrite)
    report = progress or (lambda *_: None)
    with Reading(encoding) as reading:
        found = read_catalogue(catalogue, reading)
        dated = np.array([event.time is not None for event in found.events])
        if undated := int((found.scored & ~dated).sum()):
            reading.notes.warn(f"{undated:,} earthquake(s) have no time and were left out.")
        kept = np.flatnonzero(found.scored & dated)
        events, deaths = [found.events[row] for row in kept], found.deaths[kept]
        years = np.array([event.time.year for event in events if event.time])
        blocks = _blocks(years, deaths, catalogue, reading)
        record = _record(events, years, deaths, report)

        model, held_out, count = Calibration(record), np.empty(len(events)), blocks.max() + 1
        for block in range(count):
            held_out[blocks == block] = model.fit(blocks != block).expected[blocks == block]
            report("Fitting", block + 1, count + 1)
        whole = model.fit(blocks >= 0)
        report("Fitting", count + 1, count + 1)

        ranges = np.empty((len(events), 2))
        for block in range(count):
            own = blocks == block
            spread = calibration.fit_spread(held_out[~own], deaths[~own], record.magnitude[~own])
            ranges[own] = [uncertainty.range_70(spread, expected) for expected in held_out[own]]
        frame = scoring.table(events, deaths, np.column_stack([held_out, ranges]), blocks >= 0)
        spread = calibration.fit_spread(held_out, deaths, record.magnitude)
        models = _models(whole, spread, record, events, catalogue, reading.notes)
        spans = [years[blocks == block] for block in range(count)]
        facts = {
            **scoring.facts(frame),
            "blocks": [[int(span.min()), int(span.max())] for span in spans],
            "parameters": whole.curves | whole.terms,
        }
        draw = partial(scoring.figure, frame, "Calibration, cross-validated by blocks of years")
        files = {"events.csv": scoring.csv_writer(frame)}
        result = fitting.finish("calibration", frame, facts, models, draw, reading, folder, files)
    return result


def _blocks(years: np.ndarray, deaths: np.ndarray, name: PathLike, reading: Reading) -> np.ndarray:
    if (fatal := int((deaths > 0).sum())) < LEAST_FATAL:
        raise GridriskError(
            f"{name} has {fatal} earthquake(s) with deaths and a time, and a calibration needs "
            f"{LEAST_FATAL}. Add earthquakes, or score the built-in model with `gridrisk validate`."
        )
    blocks = calibration.year_blocks(years, BLOCKS)
    if len(np.unique(blocks[deaths > 0])) < LEAST_BLOCKS:
        raise GridriskError(
            f"The deaths in {name} fall in too few years to cross-validate: it needs "
            f"{LEAST_BLOCKS} blocks of years with deaths. Add earthquakes of other years."
        )
    if fatal > len(deaths) / 2:
        reading.notes.warn(
            "Most of these earthquakes killed, and most in the world do not. Unless the harmless "
            "ones are listed too, the model will overstate the toll of a new earthquake."
        )
    return blocks


def _record(
    events: list[Source], years: np.ndarray, deaths: np.ndarray, report: Progress
) -> TollRecord:
    rows = []
    for number, (event, year) in enumerate(zip(events, years, strict=True)):
        people = _rings(event, year)
        keys = np.flatnonzero(people)
        rows.append((np.full(len(keys), number), keys // RINGS, keys % RINGS, people[keys]))
        report("Placing people", number + 1, len(events))
    owner, settlement, ring, people = map(np.concatenate, zip(*rows, strict=True))
    usual_km, countries = data.load("defaults")["event"]["depth_km"], world.countries()
    return TollRecord(
        deaths=deaths,
        magnitude=np.array([event.magnitude for event in events]),
        depth_km=np.array([usual_km if e.depth_km is None else max(e.depth_km, 0) for e in events]),
        year=years,
        sea=np.array([world.sea_fraction(event.lon, event.lat) for event in events]),
        night=np.array([regional.nightness(event.time, event.lon) for event in events]),
        event=owner,
        settlement=settlement,
        ring=ring,
        people=people,
        ring_km=RING_SCALE_KM * np.expm1((np.arange(RINGS) + 0.5) * RING_STEP),
        mixes=countries.mixes,
        regions=np.unique(countries.regions, return_inverse=True)[1],
    )


def _rings(event: Source, year: int) -> np.ndarray:
    """People by settlement code × RINGS + ring, to well past where any likely law can kill."""
    radius_km = min(10 ** (0.42 * event.magnitude - 0.3), MAX_RADIUS_KM)
    window = Region.disc(event.lon, event.lat, radius_km).window(world.GRID)
    assert window is not None
    grid = world.GRID.cut(window)
    people = world.people(year).read(window)[0]
    codes, index = world.settlement(grid)
    east, north = lattice.offsets_km(grid, event.lon, event.lat).at_centres(grid)
    km = np.hypot(east, north)
    near, far = (people > 0) & (km < NEAR_KM), (people > 0) & (km >= NEAR_KM) & (km < radius_km)
    steps = (np.arange(PIECES) + 0.5) / PIECES - 0.5
    across, down = (part.ravel() for part in np.meshgrid(*np.outer(grid.cell_km(), steps)))
    km = np.append(km[far], np.hypot(east[near, None] + across, north[near, None] + down))
    index = np.append(index[far], index[near].repeat(PIECES**2))
    people = np.append(people[far], people[near].repeat(PIECES**2) / PIECES**2)
    rings = (np.log1p(km / RING_SCALE_KM) / RING_STEP).astype(int)
    return np.bincount(codes[index] * RINGS + rings, people)


def _places(events: list[Source]) -> dict[str, Any]:
    """Where a catalogue's earthquakes lie, as keys of a valid range; none if it spans the world."""
    degrees = np.array([(event.lon, event.lat) for event in events])
    nodes = np.unique(np.round(degrees / PLACE_DEGREES), axis=0) * PLACE_DEGREES
    return fitting.near(map(tuple, nodes), PLACE_KM) if len(nodes) <= WORLDWIDE_PLACES else {}


def _models(
    fit: Fitted,
    spread: ErrorDistribution,
    record: TollRecord,
    events: list[Source],
    source: PathLike,
    notes: Notes,
) -> dict[str, Model]:
    method = f"`fit calibration` on {len(record.deaths):,} earthquakes"
    credit: dict[str, Any] = fitting.credit(source, method, [HOLD_TOGETHER, *notes.warnings])
    places = _places(events)
    sizes = Valid(
        magnitude=(record.magnitude.min(), record.magnitude.max()),
        depth_km=(0, record.depth_km.max()),
        provenance="derived",
        **places,
    )
    levels = Valid(intensity=(1, 10), provenance="assumed", **places)
    curves = {name: round(value, 5) for name, value in fit.curves.items()}
    effects = zip(world.countries().codes, fit.countries.round(3).tolist(), strict=True)
    tested = {"provenance": "derived", "source": "tolls against their cross-validated estimates"}
    return {
        "attenuation": RuptureDistanceLaw(**credit, **calibration.law_fields(curves), valid=sizes),
        "collapse": DamageScore(**credit, **calibration.collapse_fields(curves), valid=levels),
        "fatality": regional.Regional.model_validate(
            credit
            | {"formula": "collapse-regional", "scale": "MMI", "valid": levels}
            | {"attenuation": "attenuation.toml", "collapse": "collapse.toml"}
            | {key: calibration.LETHALITY[key] for key in ("n", "f100")}
            | {name: round(value, 4) for name, value in fit.terms.items()}
            | {"years": fit.years, "spread": spread.model_copy(update=tested)}
            | {"countries": {code: effect for code, effect in sorted(effects) if effect}}
        ),
    }
