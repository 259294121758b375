"""Earthquake deaths, cell by cell, from a magnitude and an epicentre.

The names in `__all__` and the command line are the public interface; submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridrisk.core.errors import GridriskError, GridriskWarning
from gridrisk.core.version import __version__

if TYPE_CHECKING:
    from gridrisk.results.geodataframes import meshes, zones
    from gridrisk.results.summaries import summary
    from gridrisk.workflows.annual.run import annual
    from gridrisk.workflows.assess.run import assess
    from gridrisk.workflows.compare import compare
    from gridrisk.workflows.estimate.run import estimate
    from gridrisk.workflows.example import example
    from gridrisk.workflows.fit.calibration import fit_calibration
    from gridrisk.workflows.fit.collapse import fit_collapse
    from gridrisk.workflows.fit.fatality import fit_fatality
    from gridrisk.workflows.fit.isoseismals import fit_isoseismals
    from gridrisk.workflows.fit.mortality import fit_mortality
    from gridrisk.workflows.models import models
    from gridrisk.workflows.section import section
    from gridrisk.workflows.site import site
    from gridrisk.workflows.stack import stack
    from gridrisk.workflows.validate.run import validate

__all__ = [
    "GridriskError",
    "GridriskWarning",
    "__version__",
    "annual",
    "assess",
    "compare",
    "estimate",
    "example",
    "fit_calibration",
    "fit_collapse",
    "fit_fatality",
    "fit_isoseismals",
    "fit_mortality",
    "meshes",
    "models",
    "section",
    "site",
    "stack",
    "summary",
    "validate",
    "zones",
]

_MODULES = {
    **{name: f"workflows.{name}.run" for name in ("annual", "assess", "estimate", "validate")},
    **{name: f"workflows.fit.{name[4:]}" for name in __all__ if name.startswith("fit_")},
    **{name: f"workflows.{name}" for name in ("compare", "example", "models", "section")},
    **{name: f"workflows.{name}" for name in ("site", "stack")},
    **dict.fromkeys(("meshes", "zones"), "results.geodataframes"),
    "summary": "results.summaries",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that importing gridrisk imports no numerical library.
    if name not in __all__:
        raise AttributeError(f"module 'gridrisk' has no attribute '{name}'")
    return getattr(import_module(f"gridrisk.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
