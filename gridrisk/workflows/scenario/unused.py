"""Naming what a run was told about its earthquakes and had no use for."""

from collections.abc import Mapping
from typing import Any

from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.loss.fatality import Fatality
from gridrisk.loss.regional import Regional


def flags(options: Mapping[str, Any], *names: str) -> str:
    """Those of the named options that were given, as the command line spells them."""
    given = (name for name in names if options.get(name) is not None)
    return ", ".join(f"--{name.replace('_', '-')}" for name in given)


def idle_values(law: Law | None, fatality: Fatality, world_people: bool) -> dict[str, str]:
    """Which of an earthquake's values change no toll, and why. `law` is None on a shaking map."""
    idle = {}
    if law is None:
        idle["depth"] = "the shaking comes from the map"
        if not fatality.uses_magnitude:
            idle["magnitude"] = idle["depth"]
    elif not law.uses_depth:
        idle["depth"] = f"'{law.name}' takes no depth"
    if not (world_people or isinstance(fatality, Regional)):
        idle["time"] = f"the people are your own, and '{fatality.name}' takes no year or hour"
    return idle


def name_idle(typed: Mapping[str, Any], idle: dict[str, str], recorded: bool, notes: Notes) -> None:
    """A value that is `recorded` with the summary's event is an assumption, and others warnings."""
    for name, reason in idle.items():
        if flag := flags(typed, name):
            tell = notes.assume if recorded else notes.warn
            tell(f"{flag} has no effect on the toll: {reason}.")
