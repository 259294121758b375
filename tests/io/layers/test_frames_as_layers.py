"""A DataFrame or GeoDataFrame gives the layer that the same data give from a file."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import gridrisk

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridriskWarning")

LON, LAT = [136.81, 136.87, 136.95], [35.12, 35.19, 35.14]
PEOPLE = [1200.0, 300.5, 45.0]


def table(**columns):
    return pd.DataFrame({"lon": LON, "lat": LAT, **columns}, index=[7, 3, 5])


def points(**columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(LON, LAT), crs=4326).to_crs(6675)


def polygons(**columns):
    shapes = shapely.buffer(shapely.points(LON, LAT), 0.02, cap_style="square")
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


def meshes(**columns):
    return pd.DataFrame({"mesh": [52365644, 52366629, 52365766], **columns})


KINDS = [table, points, polygons, meshes]


def saved(value, path):
    if isinstance(value, list):
        return [saved(each, path.with_name(f"{path.name}{n}")) for n, each in enumerate(value)]
    if isinstance(value, gpd.GeoDataFrame):
        value.to_file(path := path.with_suffix(".gpkg"))
    elif isinstance(value, pd.DataFrame):
        value.to_csv(path := path.with_suffix(".csv"), index=False)
    else:
        return value
    return path


def same_as_files(folder, **options):
    """Stack the frames and their files, compare the two, and check that no frame has changed."""
    given = [one for v in options.values() for one in (v if isinstance(v, list) else [v])]
    frames = [(each, each.copy(deep=True)) for each in given if isinstance(each, pd.DataFrame)]
    found = gridrisk.stack(**options)
    for frame, before in frames:
        pd.testing.assert_frame_equal(frame, before, check_exact=True)
    expected = gridrisk.stack(**{name: saved(v, folder / name) for name, v in options.items()})
    xr.testing.assert_equal(found, expected)
    ours, theirs = gridrisk.summary(found), gridrisk.summary(expected)
    assert ours["population"] == theirs["population"]
    assert ours["inputs"].keys() == theirs["inputs"].keys()
    for level, records in ours["notes"].items():
        assert [r["code"] for r in records] == [r["code"] for r in theirs["notes"][level]]
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_population(kind, tmp_path):
    stack = same_as_files(tmp_path, population=kind(POP_2020=PEOPLE))
    assert float(stack.population.sum()) == pytest.approx(sum(PEOPLE))


@pytest.mark.parametrize("kind", [polygons, meshes])
def test_a_density_in_a_named_column(kind, tmp_path):
    frame = kind(a=PEOPLE, b=[1, 2, 3])
    same_as_files(tmp_path, population=frame, column="a", population_unit="per-hectare")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("option", "columns"),
    [
        ("site", {"increment": [0.5, np.nan, 1.5]}),
        ("vs30", {"Vs30 (km/s)": [0.2, 0.4, 0.76]}),
        ("buildings", {"adobe": [80, 10, 0], "brick": [20, 90, 100]}),
    ],
)
def test_soil_and_buildings(kind, option, columns, tmp_path):
    stack = same_as_files(
        tmp_path, population=table(population=PEOPLE), **{option: kind(**columns)}
    )
    layer = stack.buildings[0] if option == "buildings" else stack.site
    assert layer.max() > layer.min()


def test_classes_of_geology_and_their_table(tmp_path):
    classes = pd.DataFrame({"geology": ["alluvium", "granite"], "increment": [1.0, 0.0]})
    ground = polygons(geology=pd.Categorical(["alluvium", "granite", "alluvium"]))
    people = table(population=PEOPLE)
    stack = same_as_files(tmp_path, population=people, site=ground, site_table=classes)
    assert float((stack.site * stack.population).sum()) == pytest.approx(PEOPLE[0] + PEOPLE[2])


@pytest.mark.parametrize("kind", KINDS)
def test_lists_of_frames_are_joined(kind, tmp_path):
    people, soil = kind(population=PEOPLE), kind(vs30=[200, 400, 760])
    stack = same_as_files(tmp_path, population=[people[:1], people[1:]], vs30=[soil[:2], soil[2:]])
    assert float(stack.population.sum()) == pytest.approx(sum(PEOPLE))


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_that_repeats_another_source_counts_once(kind, tmp_path):
    people = kind(population=PEOPLE)
    for first in (people, saved(people, tmp_path / "people")):
        summary = gridrisk.summary(gridrisk.stack(population=[first, people]))
        assert summary["population"]["total"] == pytest.approx(sum(PEOPLE))
        assert any("DataFrame (input 2)" in line for line in summary["warnings"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"population": table(population=[1, -2, 3])}, r"`population` DataFrame, row .loc\[3\]"),
        ({"population": table(height=PEOPLE)}, "with `column`"),
        ({"population": pd.DataFrame({"population": PEOPLE})}, "`population` DataFrame"),
        ({"population": table(population=PEOPLE)[:0]}, "`population` DataFrame"),
        ({"population": polygons(pop=PEOPLE).set_crs(None, allow_override=True)}, "no CRS"),
        ({"site": polygons(increment=[0, 9, 0])}, "`site` GeoDataFrame"),
        ({"vs30": [table(vs30=[300] * 3), table(vs30=[9] * 3)]}, r"`vs30` DataFrame \(input 2\)"),
        ({"site": polygons(geology=[*"abc"]), "site_table": table()}, "`site_table` DataFrame"),
    ],
)
def test_errors_name_the_argument(options, words):
    with pytest.raises(gridrisk.GridriskError, match=words):
        gridrisk.stack(**{"population": table(population=PEOPLE)} | options)


def test_a_lazy_stack_keeps_the_frame_as_it_was_given():
    people = gridrisk.stack(population=table(population=PEOPLE)).population.chunk()
    soil = polygons(increment=[1.0, 1.0, 1.0])
    stack = gridrisk.stack(population=people, site=soil)
    soil["increment"] = 9.0
    assert float(stack.site.max()) == pytest.approx(1)
    assert gridrisk.summary(stack)["population"]["total"] == pytest.approx(sum(PEOPLE))
