"""Every earthquake of a catalogue, estimated as `estimate` does it and scored against its toll."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes, tell_once
from gridrisk.core.stamp import stamp
from gridrisk.exposure.layers import Layers
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.loss.fatality import Lognormal
from gridrisk.loss.regional import Regional
from gridrisk.parallel import cluster
from gridrisk.parallel.workers import Progress
from gridrisk.results.folders import ResultFolder, Writer
from gridrisk.results.result import Result, finish
from gridrisk.workflows.estimate import checks, cross_check, summary, validity
from gridrisk.workflows.options.groups import ExposureOptions
from gridrisk.workflows.scenario import model_choice, unused
from gridrisk.workflows.scenario.layers import open_layers
from gridrisk.workflows.scenario.model_choice import Models
from gridrisk.workflows.scenario.scenario import NoOverlap, prepare
from gridrisk.workflows.validate import scoring, swapped_columns

PAGER_YEARS = (1973, 2007)
# A piece of work has enough earthquakes to outweigh sending it, unless that leaves too few pieces.
BATCH_EVENTS, LEAST_BATCHES = 16, 64
_MOST_ASSUMPTIONS = 12


class Options(ExposureOptions, total=False):
    """The options of `estimate` that can hold for every earthquake."""

    density: float | None
    attenuation: PathLike | None
    collapse: PathLike | None
    fatality: PathLike | None
    country: str | None


class _Outcome(NamedTuple):
    estimates: list[float]
    warnings: list[str]
    assumptions: Sequence[str] = ()
    by_type: bool = False


def score(
    source: PathLike,
    options: Options,
    folder: ResultFolder | None,
    progress: Progress | None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    given: Any = dict(options)
    density = given.pop("density", None)
    keys = ("attenuation", "collapse", "fatality", "country")
    named = {key: given.pop(key, None) for key in keys}
    with Reading(options.get("encoding")) as reading:
        notes, catalogue = reading.notes, read_catalogue(source, reading)
        layers = open_layers(given, reading)
        models = model_choice.choose(
            **named, reading=reading, own_buildings=not layers.buildings.assumed
        )
        assert models.law is not None
        pool = cluster.workers(scheduler, reading)
        events = catalogue.events
        lon, lat = np.array([(event.lon, event.lat) for event in events]).T
        swapped_columns.check(lon, lat, notes)
        size = min(max(len(events) // LEAST_BATCHES, 1), BATCH_EVENTS)
        batches = [events[start : start + size] for start in range(0, len(events), size)]
        work = partial(_estimate_batch, models, layers, given | {"density": density})
        outcomes: list[_Outcome] = []
        for batch in pool.map("Estimating", work, batches):
            outcomes += batch
            if progress:
                progress("Estimating", len(outcomes), len(events))
        estimates = np.array([outcome.estimates for outcome in outcomes])
        doubts = [
            (event.id, message)
            for event, outcome in zip(events, outcomes, strict=True)
            for message in outcome.warnings
        ]
        if np.isnan(estimates).all():
            raise GridriskError(
                f"No earthquake of {source} lies on the population data. Check the signs and the "
                "order of latitude and longitude, and the file's CRS."
            )
        _state_inputs(events, models, layers.population is None and density is None, notes)
        _state_assumptions(outcomes, notes)
        if models.default:
            notes.assume("Each range also holds the default model's, as in an estimate.")
        if layers.label:
            notes.warn(layers.label)
        if layers.buildings.assumed and any(outcome.by_type for outcome in outcomes):
            notes.assume("The buildings are the built-in world's.")
        tell_once(doubts, notes)
        _warn_if_seen(models, catalogue.events, notes)

        frame = scoring.table(catalogue.events, catalogue.deaths, estimates, catalogue.scored)
        facts = {
            **stamp("validate"),
            **scoring.facts(frame),
            "models": models.described(),
        }

        def files(_: object) -> dict[str, Writer]:
            figure = scoring.figure(frame, title)
            png = partial(figure.savefig, dpi=130)
            return {"events.csv": scoring.csv_writer(frame), "validate.png": png}

        title = f"{models.fatality.name}, shaken by {models.law.name}"
        return finish(Result(frame, facts), reading, folder, files)


def _estimate_batch(
    models: Models,
    layers: Layers,
    options: Any,
    events: Sequence[Source],
) -> list[_Outcome]:
    assert models.law is not None
    outcomes = []
    for listed in events:
        own = Notes()
        try:
            run = prepare(listed, models, layers, options, own).run(own)
        except NoOverlap:
            own.warn("It lies off the population data, and is not scored.")
            outcomes.append(_Outcome([np.nan] * len(scoring.ESTIMATES), own.warnings))
        except GridriskError as error:
            raise GridriskError(f"Earthquake '{listed.id}': {error}") from error
        else:
            deaths = cross_check.widened(summary.deaths(run), run, Notes())
            checks.data_edge(run, own)
            validity.check(run, own, fitted_only=True)
            estimates = [deaths[key] for key in scoring.ESTIMATES]
            outcomes.append(_Outcome(estimates, own.warnings, own.assumptions, run.chain.by_type))
    return outcomes


def _state_inputs(events: list[Source], models: Models, world_people: bool, notes: Notes) -> None:
    """Say whose the people are, which columns change no toll, and what stands for no time."""
    if world_people:
        notes.assume("The people are the built-in world's, in each earthquake's year.")
    idle = unused.idle_values(models.law, models.fatality, world_people)
    for name, field in (("depth", "depth_km"), ("time", "time")):
        if name in idle and any(getattr(event, field) is not None for event in events):
            notes.assume(f"The catalogue's {name}s have no effect on the tolls: {idle[name]}.")
    if "time" not in idle and (undated := sum(event.time is None for event in events)):
        notes.assume(f"{undated:,} earthquake(s) have no time, and are taken as this year's.")


def _state_assumptions(outcomes: list[_Outcome], notes: Notes) -> None:
    """Those of the single estimates, with the number of earthquakes where it is not all."""
    counts = Counter(message for outcome in outcomes for message in outcome.assumptions)
    for message, count in counts.most_common(_MOST_ASSUMPTIONS):
        notes.assume(
            message if count == len(outcomes) else f"For {count:,} earthquake(s): {message}"
        )


def _warn_if_seen(models: Models, events: list[Source], notes: Notes) -> None:
    model = models.fatality
    if isinstance(model, Regional):
        first, last = model.years
    elif isinstance(model, Lognormal) and "PAGER" in model.source:
        first, last = PAGER_YEARS
    else:
        return
    if seen := sum(first <= event.time.year <= last for event in events if event.time):
        notes.warn(
            f"'{model.name}' was fitted to tolls of {first:.0f} to {last:.0f}, the years of "
            f"{seen:,} of these earthquakes, so the scores flatter it."
        )
