"""Values of a study that are within range, but are likely to mean something else."""

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.io.study.city import City
from gridrisk.io.study.study_file import Study

# All of these are assumed. Holiday homes and sheds can outnumber a village's people, but hardly
# twice over, and even a city of flats has a wooden house for a few hundred of its people.
_MOST_HOUSES_A_PERSON = 2.0
_MOST_HOUSES_A_HOUSEHOLD = 2.0
_THICKEST_USUAL_FILL_M = 30.0
_GALE_M_S = 20.0


def check_units(study: Study, city: City, notes: Notes) -> None:
    """Warn of fractions given for percentages, and of lengths and speeds in another unit."""
    settings = study.settings
    shares = {name: values for name, values in city.numbers.items() if name.endswith("_pct")}
    shares["houses.retrofit_pct"] = np.array([0.0, *settings.houses.retrofit_pct.values()])
    for name, values in shares.items():
        most = np.fmax.reduce(values)
        if 0 < most < 1:
            notes.warn("study.below_one_pct", name=name)
        elif most == 1:
            notes.warn("study.at_most_one_pct", name=name)
    fill_m = city.numbers["fill_m"]
    if (fill_m > 0).any() and (usual := np.median(fill_m[fill_m > 0])) >= _THICKEST_USUAL_FILL_M:
        notes.warn("study.thick_fill", fill_m=usual)
    if settings.fire.wind_m_s >= _GALE_M_S:
        notes.warn("fire.gale", wind_m_s=settings.fire.wind_m_s)
    if (rate := settings.houses.per_household or 0) >= _MOST_HOUSES_A_HOUSEHOLD:
        notes.warn("study.many_per_household", rate=rate)


def check_houses(houses: np.ndarray, population: np.ndarray, notes: Notes) -> None:
    """Warn where the houses look like a count of people."""
    both = (houses > 0) & (population > 0)
    built, people = houses[both].sum(), population[both].sum()
    if both.any() and built > 100 and np.allclose(houses[both], population[both], rtol=0.01):
        notes.warn("study.houses_equal_people")
    elif built > _MOST_HOUSES_A_PERSON * people:
        notes.warn("study.more_houses_than_people", houses=built, people=people)
