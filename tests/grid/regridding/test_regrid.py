import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS
from rasterio.transform import from_origin

from gridrisk.grid import layout
from gridrisk.grid.areas import cell_areas_km2
from gridrisk.grid.geometry import GEOD, WGS84, Grid
from gridrisk.grid.layout import CellSize
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.regrid import Regridder

UTM = CRS(32645)


def regridded(counts, source, target):
    regridder = Regridder(target, 1)
    regridder.add(counts[None], source)
    return regridder.sums[0]


def cell_shapes(grid):
    col, row = np.meshgrid(np.arange(grid.width), np.arange(grid.height))
    corners = [grid.xy(col + a, row + b) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return shapely.polygons(np.transpose(corners, (2, 3, 0, 1)).reshape(-1, 4, 2))


def centre_of_mass(counts, grid):
    lon, lat = grid.lonlat(*np.meshgrid(np.arange(grid.width) + 0.5, np.arange(grid.height) + 0.5))
    return np.average(lon % 360, weights=counts), np.average(lat, weights=counts)


@given(st.floats(0, 6.3), st.floats(300, 3000))
def test_shares_equal_shapelys_areas_of_overlap(angle, side):
    cos, sin = side * np.cos(angle), side * np.sin(angle)
    source = Grid(UTM, Affine(cos, sin, 500_100, sin, -cos, 3_000_200), 3, 4)
    target = layout.cover(Region.of_grid(source), UTM, CellSize(metres=1000))
    counts = np.arange(1.0, 13).reshape(3, 4)
    overlaps = shapely.area(shapely.intersection(cell_shapes(target)[:, None], cell_shapes(source)))
    expected = overlaps @ counts.ravel() / side**2
    assert regridded(counts, source, target).ravel() == pytest.approx(expected, abs=1e-5)


@given(
    st.sampled_from(["EPSG:4326", "EPSG:32660", "EPSG:3832", "EPSG:3460"]),
    st.sampled_from([400, 1000, 5000]),
    st.floats(179, 180),
)
def test_people_are_kept_and_stay_where_they_were_across_the_antimeridian(crs, metres, west):
    source = Grid(WGS84, from_origin(west, -16.5, 0.02, 0.02), 40, 50)
    counts = np.random.default_rng(0).gamma(0.3, 100, source.shape)
    target = layout.cover(Region.of_grid(source), CRS(crs), CellSize(metres=metres))
    moved = regridded(counts, source, target)
    assert target.size < 3e10 / metres**2
    assert moved.sum() == pytest.approx(counts.sum(), rel=1e-6)
    assert (
        GEOD.inv(*centre_of_mass(counts, source), *centre_of_mass(moved, target))[2] < metres / 20
    )


@pytest.mark.parametrize(
    "grid",
    [
        Grid(WGS84, from_origin(10, 70, 0.05, 0.05), 30, 30),
        Grid(CRS(3857), from_origin(1e6, 9e6, 5000, 5000), 30, 30),
        Grid(CRS(2229), from_origin(6.4e6, 1.9e6, 3000, 3000), 30, 30),
        Grid(CRS("ESRI:54009"), from_origin(8e6, 3.4e6, 1000, 1000), 30, 30),
    ],
)
def test_cell_areas_equal_geodesic_ones(grid):
    areas = np.broadcast_to(cell_areas_km2(grid), grid.shape)
    for row, col in ((0, 0), (17, 29)):
        ring = grid.lonlat(col + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1]))
        assert areas[row, col] * 1e6 == pytest.approx(
            abs(GEOD.polygon_area_perimeter(*ring)[0]), rel=1e-4
        )


def test_the_cells_of_the_world_add_up_to_the_ellipsoid():
    world = Grid(WGS84, from_origin(-180, 90, 1, 1), 180, 360)
    assert cell_areas_km2(world).sum() * 360 == pytest.approx(510_065_622, abs=1)
