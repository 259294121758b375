"""The default cell suits the data and the zones, and people stay in their own zones."""

import geopandas
import numpy as np
import pytest
import shapely
from rasterio.transform import from_origin

import gridrisk
from tests.support import estimated, warned, write_polygons, write_raster

QUAKE = {"magnitude": 7, "lat": 38, "lon": 46}
WARDS = [shapely.box(45.98, 37.99, 46, 38.01), shapely.box(46, 37.99, 46.02, 38.01)]


def people_in(summary):
    return [zone["population"] for zone in summary["zones"]]


def assumed(summary, *words):
    return any(all(word in line for word in words) for line in summary["assumptions"])


def blocks(count, west=46.0, seed=0):
    """Irregular polygons that fill about 9 by 11 km, and uneven numbers of people in them."""
    random, town = np.random.default_rng(seed), shapely.box(west, 38, west + 0.1, 38.1)
    seeds = shapely.multipoints(random.uniform((west, 38), (west + 0.1, 38.1), (count, 2)))
    shapes = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=town))
    return shapely.intersection(shapes, town), random.integers(2000, 9000, count)


@pytest.fixture
def wards(tmp_path):
    path = tmp_path / "wards.geojson"
    return write_polygons(path, WARDS, name=["dense", "sparse"], population=[90_000, 10_000])


def test_two_small_wards_keep_their_people(wards):
    summary = estimated(population=wards, zones=wards, **QUAKE)
    assert people_in(summary) == pytest.approx([90_000, 10_000, 0], abs=0.1)
    assert assumed(summary, "The cells are about", "`cell`")
    assert not warned(summary, "zone")


def test_a_coarse_cell_moves_no_one_and_warns_of_the_death_rate(wards):
    summary = estimated(population=wards, zones=wards, cell="10km", **QUAKE)
    assert people_in(summary) == pytest.approx([90_000, 10_000, 0], abs=0.1)
    assert warned(summary, "smaller than the cells of 10 km")
    assert not assumed(summary, "The cells are about")


@pytest.mark.parametrize(
    ("crs", "zone_crs", "options"),
    [(4326, 4326, {}), (32638, 4326, {}), (4326, 3857, {"crs": "EPSG:32638", "cell": "3km"})],
)
def test_zones_that_cut_across_polygons_agree_with_an_overlay(tmp_path, crs, zone_crs, options):
    (shapes, counts), zones = blocks(40), blocks(6, west=46.03, seed=1)[0]
    frames = [geopandas.GeoSeries(some, crs=4326).segmentize(0.001) for some in (shapes, zones)]
    people = write_polygons(tmp_path / "p.gpkg", frames[0].to_crs(crs), crs, population=counts)
    areas = write_polygons(tmp_path / "z.gpkg", frames[1].to_crs(zone_crs), zone_crs)
    summary = estimated(population=people, zones=areas, **options, **QUAKE)
    shares = shapely.area(shapely.intersection(zones[:, None], shapes)) / shapely.area(shapes)
    expected = shares @ counts
    assert people_in(summary) == pytest.approx([*expected, counts.sum() - expected.sum()], rel=2e-3)
    deaths = sum(zone["deaths"] for zone in summary["zones"])
    assert deaths == pytest.approx(summary["deaths"]["expected"], rel=1e-6)


def test_a_point_counts_in_the_zone_that_holds_it(tmp_path, wards):
    rows = "45.99999,38,500000\n46.00001,38,300\n46,38.005,20\n46.02001,38,7\n"
    (tmp_path / "p.csv").write_text(f"lon,lat,population\n{rows}")
    summary = estimated(population=tmp_path / "p.csv", zones=wards, **QUAKE)
    assert people_in(summary) == pytest.approx([500_020, 300, 7], rel=1e-6)
    assert not warned(summary, "implausible")


def test_polygons_points_and_a_raster_that_are_joined_keep_their_zones(tmp_path, wards):
    (tmp_path / "p.csv").write_text("lon,lat,population\n46.1001,38,300\n")
    raster = write_raster(
        tmp_path / "a.tif", np.ones((4, 4)), from_origin(46.06, 38.02, 0.01, 0.01)
    )
    shapes = [*WARDS, shapely.box(46.08, 37.9, 46.1, 38.1)]
    zones = write_polygons(tmp_path / "z.gpkg", shapes)
    summary = estimated(population=[wards, raster, tmp_path / "p.csv"], zones=zones, **QUAKE)
    assert people_in(summary) == pytest.approx([90_000, 10_000, 8, 308], abs=0.2)


def test_annual_keeps_people_in_their_zones(tmp_path, wards):
    (tmp_path / "e.csv").write_text("lon,lat,magnitude,rate\n46,38,7,0.01\n")
    summary = gridrisk.summary(gridrisk.annual(tmp_path / "e.csv", population=wards, zones=wards))
    assert people_in(summary) == pytest.approx([90_000, 10_000, 0], abs=0.1)
    assert assumed(summary, "The cells are about")


def test_a_stack_of_small_polygons_is_fine_enough_for_them(tmp_path):
    shapes, counts = blocks(30)
    path = write_polygons(tmp_path / "p.gpkg", shapes, population=counts)
    found = people_in(estimated(stack=gridrisk.stack(population=path), zones=path, **QUAKE))
    assert np.median(np.abs(found[:-1] / counts - 1)) < 0.03
    assert found[-1] < 0.03 * counts.sum()
    coarse = estimated(stack=gridrisk.stack(population=path, cell="5km"), zones=path, **QUAKE)
    assert warned(coarse, "30 zone(s)", "smaller than the population's cells of 5 km")


@pytest.mark.parametrize("as_points", [False, True])
def test_meshes_with_rounded_coordinates_keep_their_own_grid(tmp_path, as_points):
    col, row = (index.ravel() for index in np.meshgrid(np.arange(8), np.arange(6)))
    edges = np.array([46 + col / 80, 38 + row / 120, 46 + (col + 1) / 80, 38 + (row + 1) / 120])
    shapes = shapely.box(*edges.round(6))
    shapes = shapely.centroid(shapes) if as_points else shapes
    counts = 100.0 + col + 10 * row
    result = gridrisk.stack(population=write_polygons(tmp_path / "p.gpkg", shapes, pop=counts))
    assert result.population.values[::-1].ravel() == pytest.approx(counts, rel=1e-3)


def test_far_towns_of_small_blocks_stay_within_the_budget_and_keep_their_people(tmp_path):
    shapes, counts = map(np.concatenate, zip(blocks(10), blocks(10, west=76), strict=True))
    path = write_polygons(tmp_path / "p.gpkg", shapes, population=counts)
    near = estimated(population=path, **QUAKE)
    assert max(near["grid"]["cell_km"]) < 0.11
    both = estimated(population=path, zones=path, **QUAKE)
    assert both["grid"]["rows"] * both["grid"]["columns"] < 4_000_000
    assert people_in(both) == pytest.approx([*counts, 0], rel=1e-4)
    assert both["deaths"]["expected"] == pytest.approx(near["deaths"]["expected"], rel=0.01)


def test_an_even_density_gets_cells_that_tell_small_zones_apart(tmp_path):
    shapes = [shapely.box(46 + west, 38, 46.015 + west, 38.012) for west in (0.11, 0.125)]
    zones = write_polygons(tmp_path / "z.gpkg", shapes)
    quake = {**QUAKE, "magnitude": 6, "density": 1000, "zones": zones}
    found, fine = estimated(**quake), estimated(cell="150m", **quake)
    deaths = [[zone["deaths"] for zone in summary["zones"]] for summary in (found, fine)]
    assert deaths[0] == pytest.approx(deaths[1], rel=0.01)


def test_zones_smaller_than_a_rasters_cells_are_warned_of(tmp_path, wards):
    assert warned(estimated(zones=wards, **QUAKE), "smaller than the population's cells")
    wide = write_raster(tmp_path / "a.tif", np.ones((4, 4)), from_origin(45.8, 38.2, 0.1, 0.1))
    for cell in (None, "200m"):
        summary = estimated(population=wide, zones=wards, cell=cell, **QUAKE)
        assert warned(summary, "smaller than the population's cells of 9.9 km")
    fine = write_raster(
        tmp_path / "b.tif", np.ones((40, 40)), from_origin(45.96, 38.04, 2e-3, 2e-3)
    )
    assert not warned(estimated(population=fine, zones=wards, **QUAKE), "zone")
    assert warned(estimated(population=fine, zones=wards, cell="1km", **QUAKE), "move people")


def test_osakas_meshes_add_up_to_their_municipalities(real_data):
    path = real_data / "japan" / "census" / "1km_mesh_2018_27.shp"
    table = geopandas.read_file(path, columns=["SHICODE", "PTN_2015"])
    expected = table.groupby("SHICODE", sort=False).PTN_2015.sum()
    layers = {"population": path, "column": "PTN_2015"}
    quake = {"magnitude": 7, "lat": 34.7, "lon": 135.5, "zones": path, "zone_name": "SHICODE"}
    for given in (layers, {"stack": gridrisk.stack(**layers)}):
        assert people_in(estimated(**given, **quake)) == pytest.approx([*expected, 0], abs=1)
