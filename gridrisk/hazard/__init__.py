"""Earthquake sources, shaking and site effects."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridrisk.hazard.source.fault import Fault
    from gridrisk.hazard.source.source import Source

__all__ = ["Fault", "Source"]

_MODULES = {"Fault": "source.fault", "Source": "source.source"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gridrisk.hazard' has no attribute '{name}'")
    return getattr(import_module(f"gridrisk.hazard.{_MODULES[name]}"), name)
