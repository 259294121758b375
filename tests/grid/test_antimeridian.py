"""Layers on the 180th meridian give the same answer in any projection."""

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from rasterio.transform import from_origin

import gridrisk
from gridrisk.core.errors import GridriskError
from tests.support import estimated, warned, write_polygons, write_raster

QUAKE = {"magnitude": 7, "lat": -17, "lon": 180}
FORMS = {
    "split": shapely.box(179.6, -17.2, 180, -16.8) | shapely.box(-180, -17.2, -179.8, -16.8),
    "jumping": shapely.Polygon([(179.6, -17.2), (-179.8, -17.2), (-179.8, -16.8), (179.6, -16.8)]),
    "running on": shapely.box(179.6, -17.2, 180.2, -16.8),
}


def projected(shape, crs, past_edge=False):
    transformer = Transformer.from_crs(4326, crs, always_xy=True, force_over=past_edge)
    return shapely.transform(shape, transformer.transform, interleaved=False)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    path = tmp_path_factory.mktemp("fiji") / "people.tif"
    return write_raster(path, np.full((100, 100), 10.0), from_origin(179.5, -16.5, 0.01, 0.01))


@pytest.mark.parametrize(
    ("crs", "form"),
    [
        *((crs, "split") for crs in ("EPSG:4326", "ESRI:54009", "EPSG:3857", "EPSG:3832")),
        *((crs, "jumping") for crs in ("ESRI:54009", "EPSG:3857", "EPSG:32601")),
        *((crs, "running on") for crs in ("EPSG:3857", "EPSG:8857")),
        ("EPSG:32660", "split"),
    ],
)
def test_an_island_as_zone_population_and_soil(tmp_path, people, crs, form):
    shape = FORMS[form] if form == "jumping" else FORMS[form].segmentize(0.02)
    shape = projected(shape, crs, form == "running on")
    island = write_polygons(tmp_path / "a.gpkg", [shape], crs, population=[24_000], site=[1.0])
    summary = estimated(population=people, zones=island, site=island, **QUAKE)
    assert summary["zones"][0]["population"] == pytest.approx(24_000, rel=2e-3)
    assert summary["population"]["unknown_site"] == pytest.approx(76_000, rel=2e-3)
    assert not warned(summary, "repaired")
    own = estimated(population=island, site=1.0, cell="2km", **QUAKE)
    assert own["population"]["total"] == pytest.approx(24_000)
    assert own["deaths"]["expected"] == pytest.approx(summary["zones"][0]["deaths"], rel=0.02)


@pytest.mark.parametrize("crs", ["ESRI:54009", "ESRI:54030", "ESRI:54008"])
def test_a_map_of_the_world_whose_rounded_vertices_lie_just_off_it(tmp_path, people, crs):
    shapes = [shapely.box(-180, -90, 180, -70).segmentize(1), FORMS["split"].segmentize(0.02)]
    shapes = shapely.transform(projected(shapes, crs), lambda xy: np.round(xy * 1.0000001))
    summary = estimated(
        population=people, zones=write_polygons(tmp_path / "w.gpkg", shapes, crs), **QUAKE
    )
    assert summary["zones"][1]["population"] == pytest.approx(24_000, rel=2e-3)
    assert not warned(summary, "no area")


def test_a_polygon_that_sticks_out_of_mollweides_map_keeps_its_people(tmp_path):
    x, y = projected(shapely.Point(179.9, -17), "ESRI:54009").coords[0]
    box = shapely.box(x - 2e4, y - 1e4, x + 3e4, y + 1e4)
    path = write_polygons(tmp_path / "a.gpkg", [box], "ESRI:54009", population=[500])
    assert estimated(population=path, **QUAKE)["population"]["total"] == pytest.approx(500)
    point = write_polygons(tmp_path / "b.gpkg", [shapely.Point(x + 3e4, y)], "ESRI:54009", pop=[5])
    with pytest.raises(GridriskError, match="off the map"):
        estimated(population=point, **QUAKE)


@pytest.mark.parametrize(("lon", "lat", "side"), [(180, -17, 2000), (-180, 66, 1000)])
def test_a_raster_on_mollweides_rim_keeps_its_people(tmp_path, lon, lat, side):
    transformer = Transformer.from_crs(4326, "ESRI:54009", always_xy=True)
    x, y = transformer.transform(lon, lat)
    cells = from_origin(round(x, -3) - 15 * side, round(y, -3) + 15 * side, side, side)
    centres = cells * np.meshgrid(np.arange(30) + 0.5, np.arange(30) + 0.5)
    on_earth = np.isfinite(transformer.transform(*centres, direction="INVERSE")[0])
    values, total = np.where(on_earth, 100.0, -200), 100 * on_earth.sum()
    path = write_raster(tmp_path / "tile.tif", values, cells, "ESRI:54009", nodata=-200)
    for crs in ("EPSG:32660", "EPSG:4326"):
        stack = gridrisk.stack(population=path, crs=crs, cell="1km")
        assert float(stack.population.sum()) == pytest.approx(total)
    zones = write_polygons(tmp_path / "z.gpkg", [shapely.box(170, lat - 2, 190, lat + 2)])
    quake = {**QUAKE, "lat": lat}
    own, moved = estimated(population=path, zones=zones, **quake), estimated(stack=stack, **quake)
    assert own["zones"][0]["population"] == pytest.approx(total, rel=1e-3)
    assert own["deaths"]["expected"] == pytest.approx(moved["deaths"]["expected"], rel=0.02)


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:6933"])
def test_a_raster_that_runs_past_the_edge_of_its_map(tmp_path, crs):
    x, y = projected(shapely.Point(180, -17), crs).coords[0]
    path = write_raster(
        tmp_path / "p.tif", np.ones((4, 80)), from_origin(x - 1e5, y, 5e3, 5e3), crs
    )
    sides = [shapely.box(170, -20, 180, -14), shapely.box(-180, -20, -170, -14)]
    zones = write_polygons(tmp_path / "z.gpkg", sides)
    summary = estimated(population=path, zones=zones, magnitude=5, lat=-17, lon=-178)
    assert [zone["population"] for zone in summary["zones"]] == pytest.approx(
        [80, 240, 0], abs=0.01
    )
