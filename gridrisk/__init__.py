"""Earthquake deaths, cell by cell, from a magnitude and an epicentre.

The command line and the names in `__all__`, here and in `hazard` and `loss`, are the public
interface. Every other module is internal.
"""

from typing import TYPE_CHECKING

from gridrisk import hazard, loss
from gridrisk.core.errors import GridriskError, GridriskWarning
from gridrisk.core.lazy_names import lazy_names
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
    "hazard",
    "loss",
    "meshes",
    "models",
    "section",
    "site",
    "stack",
    "summary",
    "validate",
    "zones",
]

if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {f"workflows.{name}.run": name for name in ("annual", "assess", "estimate", "validate")}
        | {f"workflows.fit.{name[4:]}": name for name in __all__ if name.startswith("fit_")}
        | {
            f"workflows.{n}": n
            for n in ("compare", "example", "models", "section", "site", "stack")
        }
        | {"results.geodataframes": "meshes zones", "results.summaries": "summary"},
    )


def __dir__() -> list[str]:
    return __all__
