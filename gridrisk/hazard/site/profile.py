"""The public soil profile, which is built from arrays or from a DataFrame."""

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.core.arrays import Argument
from gridrisk.core.checks import check_number, check_type
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.site.soil import (
    DEEPEST_M,
    KINDS,
    MOST_LAYERS,
    RANGES,
    SAME_M,
    UNKNOWN,
    Log,
    Profiles,
    pack,
)
from gridrisk.hazard.site.soil_checks import check_logs, impossible_d10
from gridrisk.hazard.site.soil_names import SoilNames

if TYPE_CHECKING:
    import pandas as pd


class SoilProfile:
    """Flat layers of soil at one site, from the surface down.

    Each property is one value for all the layers, or a value for each, with NaN where it was not
    measured. Give `vs_m_s`, or both `soil` and `n_value`; liquefaction needs the last two. What
    is missing is filled in as `gridrisk.site` does it, and `to_frame` shows the outcome.

    Parameters
    ----------
    thickness_m : array
        The thickness of each layer. Make the last one `inf` (or NaN) if it is the half-space.
        Otherwise the ground below is assumed to stiffen steadily to a Vs of 400 m/s.
    soil : str or list of str, optional
        Names such as "sand", "silty sand", "silt", "clay", "gravel" and "rock", in English or
        Japanese. A name brings typical values of the grading and the plasticity.
    n_value : float or array, optional
        The blow count of the standard penetration test (SPT N), from which Vs and density follow.
    vs_m_s, density_t_m3 : float or array, optional
        The shear-wave velocity and the bulk density.
    damping : float or array, optional
        The damping ratio at small strain, as a fraction. It is 0.03 in soil and 0.01 in rock.
    d50_mm, d10_mm, fines_pct, plasticity_index : float or array, optional
        The grain sizes at which 50 % and 10 % pass, the fines content and the plasticity index.
    water_table_m : float, optional
        The depth of the water table. Without it, 1 m is assumed, with a warning where it matters.
    name : str
        What to call the profile in messages.

    References
    ----------
    Iida et al. (1978), as Taniguchi and Iida (1986) give it, for Vs and density from N.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> profile = hazard.SoilProfile(
    ...     [8, 12, float("inf")], soil=["sand", "clay", "rock"], vs_m_s=[150, 200, 600]
    ... )
    >>> round(profile.vs30_m_s)
    231
    """

    def __init__(
        self,
        thickness_m: ArrayLike,
        *,
        soil: "str | ArrayLike | None" = None,
        n_value: ArrayLike | None = None,
        vs_m_s: ArrayLike | None = None,
        density_t_m3: ArrayLike | None = None,
        damping: ArrayLike | None = None,
        d50_mm: ArrayLike | None = None,
        d10_mm: ArrayLike | None = None,
        fines_pct: ArrayLike | None = None,
        plasticity_index: ArrayLike | None = None,
        water_table_m: float | None = None,
        name: str = "1",
    ) -> None:
        check_type("name", name, str, "text")
        if vs_m_s is None and (soil is None or n_value is None):
            raise GridriskError("A soil profile needs `vs_m_s`, or both `soil` and `n_value`.")
        bottoms, names, notes = _bottoms_m(thickness_m), SoilNames(), Notes()
        given = n_value, d50_mm, fines_pct, plasticity_index, d10_mm, density_t_m3, vs_m_s, damping
        measured = {}
        for (key, limits), values in zip(RANGES.items(), given, strict=True):
            numbers = Argument(key, math.nan if values is None else values, *limits).array()
            measured[key] = _by_layer(key, numbers, len(bottoms))
        if impossible_d10(measured).any():
            raise GridriskError("`d10_mm` is above what `d50_mm` or `fines_pct` allows.")
        if 0 < np.fmax.reduce(measured["fines_pct"], initial=0) <= 1:
            notes.warn("shaking.fines_fraction")
        soils = [
            _soil(each, names) for each in _by_layer("soil", np.array(soil, object), len(bottoms))
        ]
        layers = names.layers(soils, np.append(0, bottoms[:-1]), bottoms, measured, notes)
        log = Log(name, layers)
        if water_table_m is not None:
            depth_m = check_number("`water_table_m`", water_table_m, 0, DEEPEST_M)
            log = log._replace(water_table_m=depth_m)
        check_logs([log], "SoilProfile", notes)
        self._packed = pack([log])
        notes.emit()

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame", *, water_table_m: float | None = None) -> Self:
        """Make a profile from a DataFrame that has a row for each layer, from the surface down.

        Parameters
        ----------
        frame : DataFrame
            The columns are named as the arguments of `SoilProfile`. `top_m` and `bottom_m` may
            stand for `thickness_m`, and `profile` for `name`, as in gridrisk's soil tables. Any
            other column is named in a warning.
        water_table_m : float, optional
            The depth of the water table, in place of a column of that name.

        Returns
        -------
        SoilProfile

        Examples
        --------
        >>> import pandas as pd
        >>> from gridrisk import hazard
        >>> frame = pd.DataFrame({"thickness_m": [6, 14], "soil": "sand", "n_value": [5, 20]})
        >>> profile = hazard.SoilProfile.from_frame(frame, water_table_m=1.5)
        >>> profile.to_frame()["vs_m_s"][:2].round().tolist()
        [171.0, 264.0]
        """
        import pandas as pd

        check_type("frame", frame, pd.DataFrame, "a DataFrame")
        if not frame.columns.is_unique:
            raise GridriskError("`frame` has two columns of the same name. Keep one.")
        if {"kind", "logged"} <= set(frame.columns):  # it is from `to_frame`
            frame = frame[frame["logged"]].drop(columns=["kind", "logged"])
        columns: dict[Any, Any] = dict(frame.items())
        thickness_m = _thickness_m(columns)
        given = {key: columns.pop(key) for key in ("soil", *RANGES) if key in columns}
        for column, key in (("profile", "name"), ("water_table_m", "water_table_m")):
            values = columns.pop(column).dropna().unique() if column in columns else []
            if len(values) > 1:
                raise GridriskError(
                    f"`frame` has several values of '{column}'. Give the rows of one profile."
                )
            if len(values):
                given[key] = str(values[0]) if key == "name" else values[0]
        if water_table_m is not None:
            given["water_table_m"] = water_table_m
        if columns:
            notes = Notes()
            notes.warn("shaking.unused_columns", columns=[f"'{key}'" for key in columns])
            notes.emit()
        return cls(thickness_m, **given)

    def to_frame(self) -> "pd.DataFrame":
        """Return the layers as they are used: filled in, and carried down to a half-space.

        Returns
        -------
        DataFrame
            A row for each layer. `kind` is the class of its soil, and `logged` is false for the
            layers that are assumed below the last one given. The half-space has no `bottom_m`,
            and `water_table_m` is NaN if it was not given.

        Examples
        --------
        >>> from gridrisk import hazard
        >>> hazard.SoilProfile([20], soil="silty sand", n_value=60).to_frame()["kind"].tolist()
        ['sand', 'rock', 'rock', 'rock']
        """
        packed = self._packed
        water_m = math.nan if "no-water" in packed.flags[0] else packed.water_table_m[0]
        return packed.frame(0).replace(math.inf, math.nan).assign(water_table_m=water_m)

    @property
    def vs30_m_s(self) -> float:
        """Vs30: 30 m over the time that a shear wave takes to cross the top 30 m."""
        layers = self._packed.layers
        within_m = np.minimum(layers["bottom_m"], 30) - np.minimum(layers["top_m"], 30)
        return float(30 / (within_m / layers["vs_m_s"]).sum())

    def __repr__(self) -> str:
        layers = f"{len(self._packed.layers) - 1} layer(s) over a half-space"
        return f"<SoilProfile {self._packed.names[0]!r}: {layers}, Vs30 {self.vs30_m_s:.0f} m/s>"


def packed(profile: SoilProfile) -> Profiles:
    """Return a caller's `profile` as the arrays that the kernels read."""
    check_type("profile", profile, SoilProfile, "a SoilProfile")
    return profile._packed


def _depths_m(name: str, values: Any) -> np.ndarray:
    """Check lengths of which the last may be endless, and return that one as NaN."""
    depths = np.atleast_1d(Argument(name, values, 0, math.inf, endless=True).array())
    if depths.ndim > 1 or not 0 < len(depths) <= MOST_LAYERS:
        raise GridriskError(f"`{name}` must be a list of 1 to {MOST_LAYERS:,} layers.")
    if not np.isfinite(depths[:-1]).all():
        raise GridriskError(f"`{name}` may be endless or missing only in the deepest layer.")
    return np.where(np.isinf(depths), np.nan, depths)


def _bottoms_m(thickness_m: ArrayLike) -> np.ndarray:
    thickness = _depths_m("thickness_m", thickness_m)
    if (thickness <= SAME_M).any() or np.nansum(thickness) > DEEPEST_M:
        raise GridriskError(
            f"`thickness_m` must be above 0 in every layer, and at most {DEEPEST_M:,g} m in all. "
            "A half-space has a thickness of inf."
        )
    return np.nan_to_num(np.cumsum(thickness), nan=math.inf)


def _thickness_m(columns: dict[str, Any]) -> Any:
    """Take the thickness of the layers out of a frame's columns."""
    if "thickness_m" in columns:
        return columns.pop("thickness_m")
    if not {"top_m", "bottom_m"} <= columns.keys():
        raise GridriskError("`frame` needs a column 'thickness_m', or 'top_m' and 'bottom_m'.")
    tops, bottoms = (_depths_m(key, columns.pop(key)) for key in ("top_m", "bottom_m"))
    if not (np.abs(tops - np.append(0, bottoms[:-1])) <= SAME_M).all():
        raise GridriskError(
            "`frame` must hold one profile from the surface down: the first 'top_m' is 0, and each "
            "other is the 'bottom_m' of the row above."
        )
    return np.diff(bottoms, prepend=0)


def _by_layer(name: str, values: np.ndarray, count: int) -> np.ndarray:
    if values.shape not in ((), (count,)):
        raise GridriskError(
            f"`{name}` has the shape {values.shape}. Give one value, or one for each of the "
            f"{count} layer(s)."
        )
    return np.broadcast_to(values, count)


def _soil(name: object, names: SoilNames) -> str:
    """Check the soil name of one layer, and return "" if it is missing."""
    if name is None or (not isinstance(name, str) and str(name) in ("nan", "<NA>")):
        return ""
    if not isinstance(name, str) or (name and names[name].kind == UNKNOWN):
        raise GridriskError(
            f"`soil` holds {name!r}, which is not a known soil. Write {', '.join(KINDS[:UNKNOWN])}."
        )
    return str(name)
