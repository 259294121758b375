"""The chain of Taniguchi and Iida 1986, run on every mesh for every scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridrisk import data
from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.curves import Curves, read_curves
from gridrisk.io.config.dicts import SettingsInput
from gridrisk.io.files.reading import Reading
from gridrisk.io.study.city import read_city
from gridrisk.io.study.fire_places import read_ignitions
from gridrisk.io.study.study_file import Study, read_study
from gridrisk.loss import risk_score, wooden_houses
from gridrisk.loss.fire.burning import Arrival, Ignitions, burned_houses
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.assess import burning
from gridrisk.workflows.assess.ground import MeshGround, assign_ground
from gridrisk.workflows.assess.pieces import in_batches
from gridrisk.workflows.assess.shaking import open_scenarios
from gridrisk.workflows.assess.town import Town, build_town, some
from gridrisk.workflows.assess.unused import name_unused

Results = dict[str, np.ndarray]
"""Each result by (scenario, mesh); NaN is unknown."""

# Assumed: about what Nobi 1891 destroyed, the most of any earthquake behind eq. 33.
MOST_DESTROYED = 150_000
# With less than this destroyed, ruins lower the rank of burned houses only next to a limit.
RUINED_PCT = 25.0


@dataclass(frozen=True)
class Assessment:
    study: Study
    curves: Curves
    town: Town
    ground: MeshGround
    sources: list[dict[str, Any]]
    """What shook the ground in each scenario, for the summary."""
    faults: list[Source | None]
    results: Results
    limits: dict[str, tuple[float, ...]]
    arrival: Arrival | None

    @property
    def names(self) -> list[str]:
        return [scenario.name for scenario in self.study.settings.scenario]

    @property
    def weights(self) -> dict[str, int]:
        return self.study.settings.risk.weights.model_dump()

    @cached_property
    def worst_scenario(self) -> np.ndarray:
        """The scenario that gives each mesh its highest score; of equals, the first."""
        return np.nan_to_num(self.results["risk_score"], nan=-1).argmax(axis=0).astype(np.int16)

    @cached_property
    def worst(self) -> dict[str, np.ndarray]:
        """That score, the scenario's number from 1, and the score's driver."""
        at = self.worst_scenario, np.arange(len(self.town.meshes))
        score = self.results["risk_score"][at]
        return {
            "worst_score": score,
            "worst_scenario": np.where(
                np.isnan(score), np.nan, np.float32(1) + self.worst_scenario
            ),
            "worst_driver": self.results["driver"][at],
        }


def run(
    source: SettingsInput, reading: Reading, workers: Workers, argument: str = "study"
) -> Assessment:
    """Run a study. Every file is read, and so checked, before any long work starts."""
    study, notes = read_study(source, reading, argument), reading.notes
    settings = study.settings
    curves = read_curves(
        study.input(settings.curves, Mapping) if settings.curves else None, reading
    )
    city = read_city(study, list(curves.shaking.classes), reading)
    town = build_town(study, city, curves, reading)
    known = None
    if settings.fire.ignitions:
        path = study.file(settings.fire.ignitions)
        known = read_ignitions(path, town.meshes, settings.fire.minutes, reading)
    ground = assign_ground(study, city, town.fill_m, reading)
    del city
    scenarios = open_scenarios(study, ground, reading)
    name_unused(study, curves, town, ground, scenarios, notes)

    arrival = burning.arrival(town.fire, known, workers) if known else None
    results = {name: np.empty((len(scenarios), len(town.meshes))) for name in ("pga_gal", "pl")}
    for index, scenario in enumerate(scenarios):
        results["pga_gal"][index], results["pl"][index] = scenario.shake(ground, workers, notes)
    factor = settings.fire.outbreak_factor
    results |= in_batches(len(town.meshes), partial(_damaged, town, curves, factor, results))
    results |= _burned(town, results, known, arrival, workers, notes)
    results["deaths"] = np.array(
        [
            wooden_houses.shared_deaths(curves.deaths, town.houses, destroyed, town.population)
            for destroyed in results["destroyed"]
        ]
    )
    limits = _limits(study, results, town.meshes.standard_meshes, notes)
    results |= ranked(results, limits, settings.risk.weights.model_dump())
    sources = [scenario.facts for scenario in scenarios]
    faults = [each.source if isinstance(each.source, Source) else None for each in scenarios]
    assessment = Assessment(study, curves, town, ground, sources, faults, results, limits, arrival)
    _check(assessment, notes)
    return assessment


def _damaged(town: Town, curves: Curves, factor: float, shaken: Results, part: slice) -> Results:
    """Compute the destroyed houses and the expected outbreaks in a batch of meshes."""
    causes = curves.shaking, curves.liquefaction, curves.fill
    stock = {name: share[part] for name, share in town.stock.items()}
    pga_gal, pl = shaken["pga_gal"][:, part], shaken["pl"][:, part]
    pct = wooden_houses.destroyed_pct(causes, stock, pga_gal, pl, town.fill_m[part])
    combined, houses = pct.combined, town.houses[part]
    return {
        "destroyed_shaking_pct": pct.shaking,
        "destroyed_liquefaction_pct": pct.liquefaction,
        "destroyed_fill_pct": pct.fill,
        "destroyed_pct": combined,
        "destroyed": houses * combined / 100,
        "outbreaks": curves.outbreaks.expected(houses, combined, town.premises_index[part], factor),
    }


def _burned(
    town: Town,
    results: Results,
    known: Ignitions | None,
    arrival: Arrival | None,
    workers: Workers,
    notes: Notes,
) -> Results:
    """Spread the expected and the known fires, and count the houses that burn."""
    outbreaks = results["outbreaks"]
    chance = burning.probability(town.fire, outbreaks, workers)
    if known:
        outbreaks += np.bincount(known.mesh, minlength=len(town.meshes))
        if (stuck := ~town.fire.can_spread(known)).any():
            notes.warn("fire.stuck", count=stuck.sum(), first=stuck.argmax() + 1)
    return burned_houses(town.houses, results["destroyed"], chance, arrival)


def _limits(
    study: Study, results: Results, standard_meshes: float, notes: Notes
) -> dict[str, tuple[float, ...]]:
    """Choose the rank limits. Quantiles are of all scenarios together, so that scores compare."""
    usual, limits = data.load("study_defaults")["limits"], {}
    chosen = study.settings.risk.limits.model_dump()
    for item, own in chosen.items():
        if own is None:
            scale = standard_meshes if item in risk_score.COUNTED else 1.0
            limits[item] = tuple(scale * limit for limit in usual[item])
        else:
            limits[item] = own or risk_score.quantile_limits(results[risk_score.ITEMS[item]])
    if defaults := [item for item, own in chosen.items() if own is None]:
        notes.assume("assess.default_limits", items=[*map(quoted, defaults)])
    return limits


def ranked(
    results: Results, limits: dict[str, tuple[float, ...]], weights: dict[str, int]
) -> Results:
    def rank(part: slice) -> Results:
        ranks = {
            item: risk_score.ranks(results[name][:, part], limits[item])
            for item, name in risk_score.ITEMS.items()
        }
        score, driver = risk_score.score(ranks, weights)
        layers = {f"rank_{item}": rank for item, rank in ranks.items()}
        layers |= {"risk_score": score, "driver": driver}
        return {name: values.astype(np.float32) for name, values in layers.items()}

    return in_batches(results["pga_gal"].shape[1], rank)


def _check(assessment: Assessment, notes: Notes) -> None:
    results, toll = assessment.results, assessment.curves.deaths.total
    for index, name in enumerate(assessment.names):
        unshaken = np.isnan(results["pga_gal"][index])
        if unshaken.any():
            notes.warn("assess.unknown_shaking", scenario=name, meshes=some(unshaken))
        if (unknown := np.isnan(results["pl"][index]) & ~unshaken).any():
            notes.warn("assess.unknown_pl", meshes=some(unknown))
        reached = assessment.town.houses * results["burn_probability"][index]
        masked = (
            risk_score.ranks(reached, assessment.limits["burned"]) > results["rank_burned"][index]
        )
        if (masked := masked & (results["destroyed_pct"][index] > RUINED_PCT)).any():
            notes.warn("assess.few_left_to_burn", scenario=name, meshes=some(masked))
        destroyed = float(np.nansum(results["destroyed"][index]))
        if destroyed > MOST_DESTROYED:
            notes.warn("assess.deaths_extrapolated", scenario=name, destroyed=destroyed)
        if np.nansum(results["deaths"][index]) < 0.999 * toll(destroyed):
            notes.warn("assess.fewer_people_than_deaths", scenario=name)
