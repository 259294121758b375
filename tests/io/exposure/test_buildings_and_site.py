import numpy as np
import pytest
import shapely
from rasterio.transform import from_origin

import gridrisk
from gridrisk import GridriskError
from tests.support import estimated, warned, write_polygons, write_raster

UTM = "EPSG:32645"
CELLS = from_origin(500_000, 3_002_000, 1000, 1000)
HALVES = [shapely.box(x, 3_000_000, x + 1000, 3_002_000) for x in (500_000, 501_000)]
QUAKE = {"magnitude": 7, "lat": 27.1, "lon": 87.1, "attenuation": "iran", "fatality": "shiono-1991"}


@pytest.fixture
def people(tmp_path):
    """900 people in the west and 100 in the east, on four 1 km cells."""
    return write_raster(tmp_path / "people.tif", [[450.0, 50], [450, 50]], CELLS, UTM)


def halves(path, *bands, **options):
    values = np.array([[band, band] for band in bands], "float32")
    return write_raster(path / "layer.tif", values, CELLS, UTM, **options)


def text(path, content):
    path.write_text(content, encoding="utf-8")
    return path


def polygons(path, name="layer.gpkg", **columns):
    return write_polygons(path / name, HALVES, UTM, **columns)


NAMES = ["adobe", "wood-good-infill"]
ADOBE_WEST_WOOD_EAST = {
    "percent": lambda p: {"buildings": halves(p, [100, 0], [0, 100], names=NAMES)},
    "fractions": lambda p: {
        "buildings": halves(p, [1, 0], [0, 1], names=["Adobe", "wood_good_infill"])
    },
    "dominant": lambda p: {"buildings": halves(p, [2, 6])},
    "codes": lambda p: {
        "buildings": halves(p, [30, 40]),
        "building_codes": text(p / "c.csv", "code,type\n30,adobe\n40,wood-good-infill\n"),
    },
    "counts": lambda p: {
        "buildings": halves(p, [7, 0], [0, 300], names=NAMES),
        "buildings_unit": "count",
    },
    "polygon types": lambda p: {"buildings": polygons(p, type=NAMES)},
    "shapefile": lambda p: {
        "buildings": polygons(p, "b.shp", adobe=[100, None], wood_good_=[0, 100])
    },
    "polygon counts": lambda p: {
        "buildings": polygons(p, adobe=[3, 0], wood_good_infill=[0, 80]),
        "occupants": "adobe=4,wood-good-infill=6",
    },
}


@pytest.mark.parametrize("form", ADOBE_WEST_WOOD_EAST)
def test_shares_in_any_form_are_regridded_by_population(tmp_path, people, form):
    stack = gridrisk.stack(population=people, cell="2km", **ADOBE_WEST_WOOD_EAST[form](tmp_path))
    assert stack.buildings.sel(type=NAMES).values.ravel() == pytest.approx([0.9, 0.1])
    assert gridrisk.summary(stack)["population"]["unknown_buildings"] == 0


def test_counts_become_occupants(people):
    counts = {"buildings": "adobe=90,rc-poor-infill=10", "occupants": "adobe=4,rc-poor-infill=54"}
    stack = gridrisk.stack(population=people, **counts)
    assert stack.buildings.values[:, 0, 0] == pytest.approx([0.4, 0.6])
    assumed = gridrisk.stack(
        population=people, buildings=counts["buildings"], buildings_unit="count"
    )
    assert warned(gridrisk.summary(assumed), "Occupants per building were assumed")


def test_mesh_tables_join_at_another_level(tmp_path):
    census = text(tmp_path / "p.csv", "mesh,population\n523667121,30\n523667131,10\n")
    shares = text(tmp_path / "b.csv", "mesh,adobe,brick\n52366712,100,0\n52366713,20,80\n")
    ground = "# VER. = 1\n# CODE, JCODE, AVS, ARV\n" + "".join(
        f"523667121{k},15,380.0,1.1\n523667131{k},0,0,0\n" for k in (1, 2, 3, 4)
    )
    stack = gridrisk.stack(
        population=census, buildings=shares, vs30=text(tmp_path / "v.csv", ground)
    )
    assert stack.buildings.sel(type="adobe").values[0, [0, 2]] == pytest.approx([1, 0.2])
    assert stack.site.values[0, 0] == pytest.approx(3.47 * 0.65 * np.log10(2))
    assert gridrisk.summary(stack)["population"]["unknown_site"] == pytest.approx(10)


@pytest.mark.parametrize("cell", [None, "2km", "500m"])
def test_people_with_unknown_buildings_are_counted_and_not_dropped(tmp_path, people, cell):
    layer = halves(tmp_path, [100, np.nan], names=["adobe"])
    summary = estimated(population=people, buildings=layer, cell=cell, **QUAKE)
    known = estimated(population=people, buildings="adobe", cell=cell, **QUAKE)
    assert summary["population"]["unknown_buildings"] == pytest.approx(100)
    assert warned(summary, "100 people", "unknown")
    assert summary["deaths"]["expected"] == pytest.approx(known["deaths"]["expected"])


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (lambda p: halves(p, [50, 50], [50, 30], names=NAMES), "longitude 87.01.*add up to 80"),
        (lambda p: halves(p, [110, 50], [-10, 50], names=NAMES), "negative"),
        (lambda p: halves(p, [50, 50], [50, 50]), "without a name"),
        (lambda p: halves(p, [50, 50], [50, 50], names=["adobe", "steel"]), "band 2.*'steel'"),
        (lambda p: halves(p, [2, 12]), "holds 12"),
        (lambda p: polygons(p, type=["adobe", "brik"]), "feature 2.*Did you mean 'brick'"),
        (lambda p: polygons(p, adobe=[50, 50], bricks=[50, 50]), "Did you mean 'brick'"),
        (
            lambda p: write_polygons(p / "far.gpkg", [shapely.box(0, 0, 1, 1)], type=["adobe"]),
            "overlap",
        ),
    ],
)
def test_bad_building_layers_name_the_cause(tmp_path, people, layer, message):
    with pytest.raises(GridriskError, match=message):
        gridrisk.stack(population=people, buildings=layer(tmp_path))


SOFT = 3.47 * 0.65 * np.log10(760 / 200)
SOFT_WEST_ROCK_EAST = {
    "increments": lambda p: {"site": halves(p, [SOFT, 0])},
    "vs30": lambda p: {"vs30": halves(p, [200, 760])},
    "polygons": lambda p: {"vs30": polygons(p, Vs30=[200, 760])},
    "points": lambda p: {
        "vs30": text(p / "v.csv", "lon,lat,vs30\n87.005,27.13,200\n87.015,27.13,760")
    },
    "class raster": lambda p: {
        "site": halves(p, [3, 1]),
        "site_table": text(p / "t.csv", "class,vs30\n1,760\n3,200\n"),
    },
    "class polygons": lambda p: {
        "site": polygons(p, "g.geojson", 地質=["沖積層", "Rock"]),
        "site_table": text(p / "t.csv", f"地質,increment\n沖積層,{SOFT}\nrock,0\n"),
    },
}


@pytest.mark.parametrize("form", SOFT_WEST_ROCK_EAST)
def test_soil_in_any_form(tmp_path, people, form):
    stack = gridrisk.stack(population=people, **SOFT_WEST_ROCK_EAST[form](tmp_path))
    assert stack.site.values.ravel() == pytest.approx([SOFT, 0, SOFT, 0], abs=1e-6)


def test_vs30_is_converted_to_the_scale_of_the_law(people):
    quake = {**QUAKE, "attenuation": "turkey", "population": people}
    rise = gridrisk.estimate(vs30=200, **quake).intensity - gridrisk.estimate(**quake).intensity
    assert rise.values == pytest.approx(SOFT * 9 / 8, abs=1e-5)


def test_a_soft_basin_far_away_is_inside_the_window(tmp_path):
    """At 300 km rock feels MMI 3.9, which is out of reach, but three degrees more can kill."""
    line = from_origin(87.0, 27.2, 0.1, 0.1)
    people, site = np.zeros((2, 2, 60))
    people[0, 31], site[0, 31] = 1e6, 3
    layers = {
        "population": write_raster(tmp_path / "p.tif", people, line),
        "site": write_raster(tmp_path / "s.tif", site, line),
    }
    assert estimated(buildings="rubble", **layers, **QUAKE)["deaths"]["expected"] > 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda p: {"site": halves(p, [200, 760])}, "`vs30`"),
        (lambda p: {"vs30": halves(p, [0.2, 0.76])}, "m/s"),
        (lambda p: {"site": 1, "vs30": 300}, "twice"),
        (lambda p: {"site": "nan"}, "must be a number"),
        (
            lambda p: {
                "site": halves(p, [3, 4]),
                "site_table": text(p / "t.csv", "class,site\n3,1"),
            },
            "holds 4",
        ),
    ],
)
def test_bad_soil_names_the_cause(tmp_path, people, options, message):
    with pytest.raises(GridriskError, match=message):
        gridrisk.stack(population=people, **options(tmp_path))
