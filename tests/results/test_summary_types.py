"""The summary of every verb has exactly the keys, and the types, that are declared for it."""

import types
from itertools import chain
from pathlib import Path
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pandas as pd
import pytest
import shapely

import gridrisk
from gridrisk.report.outputs import KINDS
from gridrisk.results import summary_types as declared
from tests import gis_cases
from tests.io.boreholes.test_soil import boring
from tests.support import write_polygons

EXAMPLE = Path(gridrisk.__file__).parent / "data" / "examples" / "nagoya"
LOG = Path(__file__).parents[1] / "released"
QUAKE = {"magnitude": 6.5, "lat": 39.6, "lon": 118.2}


def faults(value, kind, at=""):
    """List the places where a value differs from its type."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind is Any:
        return []
    if origin in (Union, types.UnionType):
        return min((faults(value, part, at) for part in parts), key=len)
    if is_typeddict(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        odd = kind.__required_keys__ - value.keys() | value.keys() - hints.keys()
        inner = (faults(value[key], hints[key], f"{at}/{key}") for key in value.keys() - odd)
        return [f"{at}/{key} is missing or undeclared" for key in odd] + [*chain(*inner)]
    if origin in (list, dict) and isinstance(value, origin):
        items = value.items() if origin is dict else enumerate(value)
        return [*chain(*(faults(item, parts[-1], f"{at}/{key}") for key, item in items))]
    fits = value in parts if origin is Literal else type(value) is kind
    return [] if fits or (kind, type(value)) == (float, int) else [f"{at} is {value!r:.60}"]


def inputs(folder, *keys):
    return {key: v for key, v in gis_cases.estimate_inputs(folder).items() if key in keys}


def catalogue():
    quakes = pd.DataFrame({"lat": 39.0, "lon": [30 + k / 6 for k in range(60)]})
    times = ["1990-05-01", "1995-05-01", "2000-05-01"] * 20
    return quakes.assign(magnitude=[5.5, 6.0] * 30, deaths=[0, 25] * 30, time=times)


def fit_fatality(folder):
    boxes = [shapely.box(west, 39.3, west + 0.3, 39.7) for west in (117.4, 117.7, 118.0, 118.3)]
    given = gis_cases.estimate_inputs(folder)
    given["zones"] = write_polygons(folder / "boxes.geojson", boxes)
    found = gridrisk.summary(gridrisk.estimate(**given, fatality="shiono-1995"))["zones"]
    del given["zones"]
    tolls = [zone["deaths"] for zone in found[:-1]]
    zones = write_polygons(folder / "tolls.geojson", boxes, deaths=tolls)
    return gridrisk.fit_fatality(zones, **given, samples=0)


def logs(folder):
    (folder / "logs").mkdir()
    for name in ("a", "b"):
        (folder / "logs" / f"{name}.xml").write_bytes(boring().encode("cp932"))
    return folder / "logs"


def from_map(folder):
    shaking = gridrisk.estimate(**QUAKE, density=10).intensity
    return gridrisk.estimate(shakemap=shaking, density=10, fatality="shiono-1991", out=folder)


RATES = pd.DataFrame({"msk": [6, 7, 8, 9, 10, 11], "collapse_pct": [1.3, 5.4, 14.3, 30, 54.5, 90]})
AREAS = pd.DataFrame({"msk": [11, 10, 9, 8, 7], "area_km2": [46, 334, 1677, 7693, 37523]})
EVENTS = pd.DataFrame([{**QUAKE, "rate_per_year": 0.01}])
CASES = {
    "estimate": lambda at: gridrisk.estimate(
        **gis_cases.estimate_inputs(at), samples=20, out=at / "out", skip=KINDS
    ),
    "estimate on the world": lambda at: gridrisk.estimate(**QUAKE, time="2001-02-03T04:05Z"),
    "estimate at sea": lambda at: gridrisk.estimate(magnitude=5, lat=-40, lon=-130),
    "estimate from a map": from_map,
    "annual": lambda at: gridrisk.annual(EVENTS, **inputs(at, "population", "zones")),
    "assess": lambda at: gridrisk.assess(gis_cases.study(at)),
    "compare": lambda at: gridrisk.compare(gis_cases.study(at), at / "study.toml"),
    "stack": lambda at: gridrisk.stack(**inputs(at, "population"), out=at / "out"),
    "example": lambda at: gridrisk.example("nagoya"),
    "site": lambda at: gridrisk.site(EXAMPLE / "soil.csv", profile="synthetic-delta", pga=300),
    "site of many logs": lambda at: gridrisk.site(logs(at), pga=300),
    "section": lambda at: gridrisk.section(next(LOG.rglob("section.toml"))),
    "validate": lambda at: gridrisk.validate(),
    "validate a catalogue": lambda at: gridrisk.validate(catalogue()[:4]),
    "fit calibration": lambda at: gridrisk.fit_calibration(catalogue()),
    "fit collapse": lambda at: gridrisk.fit_collapse(RATES, samples=40),
    "fit fatality": fit_fatality,
    "fit isoseismals": lambda at: gridrisk.fit_isoseismals(AREAS, **QUAKE, samples=40),
    "fit mortality": lambda at: gridrisk.fit_mortality(samples=0),
}


@pytest.mark.parametrize("case", CASES)
def test_a_real_summary_matches_its_type(case, tmp_path):
    summary = gridrisk.summary(CASES[case](tmp_path))
    assert type(summary) is dict
    kind = summary["kind"].split()[0]
    wanted = getattr(declared, {"example": "City"}.get(kind, kind.title()) + "Summary")
    if kind == "fit":  # each fit has statistics of its own
        summary = {key: summary[key] for key in summary.keys() & get_type_hints(wanted).keys()}
    assert faults(summary, wanted) == []
    for level in ("assumptions", "warnings"):
        assert len(summary["notes"][level]) == len(summary[level])


def test_the_expected_kind_is_checked():
    result = gridrisk.fit_collapse(RATES, samples=0)
    assert gridrisk.summary(result, "fit") == gridrisk.summary(result)
    with pytest.raises(gridrisk.GridriskError, match="result of 'fit collapse'"):
        gridrisk.summary(result, "estimate")


def test_the_check_finds_a_wrong_type_a_missing_key_and_an_undeclared_one():
    grid = {"crs": 4326, "rows": 1, "columns": 1, "transform": [0.0], "cells": 1}
    assert len(faults(grid, declared.GridSummary)) == 3
