"""A user's building classes that copy built-in types must give the same tolls, by every route."""

import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
import tomli_w
from affine import Affine

import gridrisk
from gridrisk import GridriskError, loss
from tests.support import command, command_json, estimated, warned, write_polygons, write_raster

MUD, FRAME = "MUR+ADO/H1", "鉄筋 frame"
# These have the values of adobe and of rc-good-infill.
CURVES = {
    "formula": "damage-score",
    "scale": "MSK",
    "sd": 0.3,
    "types": {
        MUD: {"im": 7, "iu": 8, "f100": 15},
        FRAME: {"im": 9, "iu": 11, "f100": 7.5, "occupants": 25},
    },
}
OWN, BUILT_IN = (MUD, FRAME), ("adobe", "rc-good-infill")
QUAKE = {"magnitude": 7, "lat": 38, "lon": 46, "attenuation": "iran"}
PLACE = Affine(0.05, 0, 45.9, 0, -0.05, 38.1)
SHARES = np.tile([80.0, 80, 30, 30], (4, 1))
HALVES = [shapely.box(45.9, 37.9, 46, 38.1), shapely.box(46, 37.9, 46.1, 38.1)]


@pytest.fixture
def people(tmp_path):
    return write_raster(tmp_path / "people.tif", np.arange(1.0, 17).reshape(4, 4) * 100, PLACE)


def bands(folder, names):
    return {"buildings": write_raster(folder / "b.tif", [SHARES, 100 - SHARES], PLACE, names=names)}


def coded(folder, names):
    raster = write_raster(folder / "b.tif", SHARES.astype("int16"), PLACE)
    return {"buildings": raster, "building_codes": pd.DataFrame({"code": [80, 30], "type": names})}


def wide(folder, names):
    columns = dict(zip(names, ([80, 30], [20, 70]), strict=True))
    return {"buildings": write_polygons(folder / "b.gpkg", HALVES, **columns)}


def assets(folder, names):
    rows = {"lon": [45.97, 45.97, 46.02], "lat": 38.02, "taxonomy": [*names, names[1]]}
    return {"buildings": pd.DataFrame(rows | {"number": [100, 10, 7]})}


ROUTES = {
    "dict": lambda _, names: {"buildings": dict(zip(names, (60, 40), strict=True))},
    "text": lambda _, names: {"buildings": f"{names[0].lower()}=60, {names[1].upper()}=40"},
    "one": lambda _, names: {"buildings": names[0]},
    "counts": lambda _, names: {"buildings": dict.fromkeys(names, 7), "buildings_unit": "count"},
    "dominant": lambda folder, names: {
        "buildings": write_polygons(folder / "b.gpkg", HALVES, type=list(names))
    },
    **{route.__name__: route for route in (bands, coded, wide, assets)},
}


@pytest.mark.parametrize("route", ROUTES)
def test_own_classes_by_every_route(tmp_path, people, route):
    usual = estimated(**QUAKE, population=people, **ROUTES[route](tmp_path, BUILT_IN))
    layers = {"population": people, **ROUTES[route](tmp_path, OWN)}
    own = estimated(**QUAKE, **layers, collapse=CURVES)
    assert own["deaths"]["expected"] == pytest.approx(usual["deaths"]["expected"], rel=1e-6)
    assert MUD in own["deaths"]["by_type"]
    gridrisk.stack(**layers, collapse=CURVES, out=tmp_path / "stack")
    for stack in (tmp_path / "stack", gridrisk.stack(stack=tmp_path / "stack")):
        stacked = estimated(**QUAKE, stack=stack, collapse=CURVES)
        assert stacked["deaths"]["expected"] == pytest.approx(own["deaths"]["expected"], rel=1e-5)


def test_own_classes_in_a_lazy_stack(tmp_path, people):
    with rioxarray.open_rasterio(people) as file:
        lazy = file.squeeze("band", drop=True).load().chunk()
    for layers in (bands(tmp_path, OWN), {"buildings": MUD}):
        stack = gridrisk.stack(population=lazy, **layers, collapse=CURVES)
        found = estimated(**QUAKE, stack=stack, collapse=CURVES)["deaths"]
        expected = estimated(**QUAKE, population=people, **layers, collapse=CURVES)["deaths"]
        assert found["expected"] == pytest.approx(expected["expected"], rel=1e-5)


def test_own_classes_in_annual_and_validate(tmp_path, people):
    events = pd.DataFrame({"magnitude": [7], "lat": 38, "lon": 46})
    run = {"population": people, "attenuation": "iran", "collapse": CURVES, **bands(tmp_path, OWN)}
    toll = estimated(**QUAKE | run)["deaths"]["expected"]
    annual = gridrisk.annual(events.assign(annual_rate=0.01), **run)
    assert float(annual.deaths_per_year.sum()) == pytest.approx(toll / 100, rel=0.01)
    scored = gridrisk.validate(events.assign(deaths=100), **run)
    assert scored["expected"].iloc[0] == pytest.approx(toll, rel=0.01)


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_own_classes_on_the_command_line_and_in_the_report(tmp_path, people, lang):
    (file := tmp_path / "mine.toml").write_text(tomli_w.dumps(CURVES), encoding="utf-8")
    flags = [text for name, value in QUAKE.items() for text in (f"--{name}", value)]
    flags += ["--population", people, "--buildings", bands(tmp_path, OWN)["buildings"]]
    files = ["--out", tmp_path / "out", "--lang", lang, "--skip", "maps", "--netcdf"]
    summary = command_json("estimate", *flags, "--collapse", file, *files)
    assert set(summary["deaths"]["by_type"]) == set(OWN)
    assert FRAME in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "--collapse" in command("estimate", *flags).stderr


def test_a_class_without_a_fatality_rate_is_an_error(people):
    curves = CURVES | {"types": {MUD: {"im": 7, "iu": 8}}}
    run = QUAKE | {"population": people, "buildings": MUD, "collapse": curves}
    with pytest.raises(GridriskError, match=r"'shiono-1991' has no values .* Give its f100"):
        estimated(**run)
    fatality = {"formula": "collapse-power", "scale": "MSK", "n": 1.6, "f100": {MUD.lower(): 15}}
    toll = estimated(**run, fatality=fatality)["deaths"]["expected"]
    assert toll == pytest.approx(estimated(**run | {"collapse": CURVES})["deaths"]["expected"])


def test_a_users_fatality_model_keeps_its_own_rates(people):
    fatality = {"formula": "collapse-power", "scale": "MSK", "n": 1, "f100": {MUD: 50}}
    run = {"buildings": MUD, "collapse": CURVES, "fatality": fatality}
    assert loss.fatality_rate_pct(12, scale="MSK", **run) == pytest.approx(50)
    assert warned(estimated(**QUAKE, population=people, **run), "f100", "was not used")


def test_a_stack_of_own_classes_needs_their_curves(people):
    stack = gridrisk.stack(population=people, buildings=MUD, collapse=CURVES)
    with pytest.raises(
        GridriskError, match="Give the fragility file that defines it as `collapse`"
    ):
        estimated(**QUAKE, stack=stack)
    assert estimated(**QUAKE, stack=stack, fatality="pager")["deaths"]["expected"] > 0


def test_curves_without_the_built_in_types_need_buildings(people):
    with pytest.raises(GridriskError, match="use only these in `buildings`"):
        estimated(**QUAKE, population=people, collapse=CURVES)


def test_curves_that_add_nothing_to_a_stack_are_named(people):
    stack = gridrisk.stack(population=people, buildings="adobe", collapse=CURVES)
    assert warned(gridrisk.summary(stack), "`collapse` has no effect")


@pytest.mark.parametrize(
    ("names", "message"),
    [(["adboe"], "Did you mean 'adobe'"), (["a b", "A_B"], "two spellings"), ([" "], "cannot be")],
)
def test_doubtful_names_of_classes_are_refused(names, message):
    with pytest.raises(GridriskError, match=message):
        loss.load_model(CURVES | {"types": {name: {"im": 7, "iu": 8} for name in names}})
