"""Scoring a model on a catalogue, with each earthquake estimated as `estimate` would do it."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note, quoted
from gridrisk.core.notes import Notes, tell_once
from gridrisk.core.stamp import stamp
from gridrisk.exposure.layers import Layers
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.surveys.fit_tables import input_name
from gridrisk.loss.fatality import Lognormal
from gridrisk.loss.regional import Regional
from gridrisk.parallel import cluster
from gridrisk.results.folders import ResultFolder
from gridrisk.results.result import Result, finish
from gridrisk.workflows.estimate import checks, cross_check, summary, validity
from gridrisk.workflows.options.verbs import ValidateOptions
from gridrisk.workflows.scenario import model_choice, unused
from gridrisk.workflows.scenario.layers import open_layers
from gridrisk.workflows.scenario.model_choice import Models
from gridrisk.workflows.scenario.scenario import NoOverlap, prepare
from gridrisk.workflows.validate import scoring, swapped_columns

PAGER_YEARS = (1973, 2007)
# A batch holds enough earthquakes to repay sending it to a worker, unless too few batches result.
BATCH_EVENTS, LEAST_BATCHES = 16, 64
_MOST_ASSUMPTIONS = 12


class _Outcome(NamedTuple):
    estimates: list[float]
    warnings: list[Note]
    assumptions: Sequence[Note] = ()
    by_type: bool = False


def score(
    source: TableInput, options: ValidateOptions, folder: ResultFolder | None
) -> pd.DataFrame:
    """Estimate every earthquake of a catalogue, and score the estimates against the tolls."""
    given: Any = {name: value for name, value in options.items() if name != "progress"}
    density, progress = options.get("density"), options.get("progress")
    with Reading(options.get("encoding")) as reading:
        notes, catalogue = reading.notes, read_catalogue(source, reading)
        layers = open_layers(given, reading)
        models = model_choice.choose(options, reading, own_buildings=not layers.buildings.assumed)
        assert models.law is not None
        pool = cluster.workers(options.get("scheduler"), reading)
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
            (event.id, note)
            for event, outcome in zip(events, outcomes, strict=True)
            for note in outcome.warnings
        ]
        if np.isnan(estimates).all():
            raise GridriskError(
                f"No earthquake of {input_name(source, 'catalogue')} lies on the population data. "
                "Check the signs and the order of latitude and longitude, and the file's CRS."
            )
        _state_inputs(events, models, layers.population is None and density is None, notes)
        _state_assumptions(outcomes, notes)
        if models.default:
            notes.assume("validate.default_range")
        if layers.label:
            notes.warn(quoted(layers.label))
        if layers.buildings.assumed and any(outcome.by_type for outcome in outcomes):
            notes.assume("validate.world_buildings")
        tell_once(doubts, notes)
        _warn_if_seen(models, catalogue.events, notes)

        frame = scoring.table(catalogue.events, catalogue.deaths, estimates, catalogue.scored)
        facts = {**stamp("validate"), **scoring.facts(frame), "models": models.described()}
        title = f"{models.fatality.name}, shaken by {models.law.name}"
        return finish(
            Result(frame, facts), reading, folder, scoring.files(frame, "validate.png", title)
        )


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
            own.warn("validate.off_the_data")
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
    """Note where the people come from, which columns change no toll, and any missing times."""
    if world_people:
        notes.assume("validate.world_people")
    idle = unused.idle_values(models.law, models.fatality, world_people)
    for name, field in (("depth", "depth_km"), ("time", "time")):
        if name in idle and any(getattr(event, field) is not None for event in events):
            notes.assume("validate.idle_column", name=name, reason=idle[name])
    if "time" not in idle and (undated := sum(event.time is None for event in events)):
        notes.assume("validate.undated", count=undated)


def _state_assumptions(outcomes: list[_Outcome], notes: Notes) -> None:
    """Repeat the commonest assumptions of the estimates, with a count if not all share one."""
    counts = Counter(note for outcome in outcomes for note in outcome.assumptions)
    for note, count in counts.most_common(_MOST_ASSUMPTIONS):
        for_all = count == len(outcomes)
        notes.assume(note if for_all else Note("validate.for_some", count=count, note=note))


def _warn_if_seen(models: Models, events: list[Source], notes: Notes) -> None:
    """Warn if the model was fitted to the tolls of the years on which it is being scored."""
    model = models.fatality
    if isinstance(model, Regional):
        first, last = model.years
    elif isinstance(model, Lognormal) and "PAGER" in model.source:
        first, last = PAGER_YEARS
    else:
        return
    if seen := sum(first <= event.time.year <= last for event in events if event.time):
        notes.warn("validate.seen_in_fit", model=model.name, first=first, last=last, count=seen)
