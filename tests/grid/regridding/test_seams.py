"""Where a CRS tears the Earth open: opposite its central meridian, and at the poles."""

import numpy as np
import pytest
import shapely
from pyproj import CRS
from rasterio.transform import from_origin

from gridrisk.grid import layout
from gridrisk.grid.areas import cell_areas_km2
from gridrisk.grid.geometry import WGS84, Grid
from gridrisk.grid.layout import CellSize
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.regrid import Regridder
from gridrisk.grid.zonal.polygons import Polygons


@pytest.mark.parametrize("crs", ["EPSG:3857", "ESRI:54009"])
def test_cells_on_a_world_projections_seam_are_not_smeared_across_it(crs):
    source = Grid(WGS84, from_origin(179.53, -16, 0.1, 0.1), 10, 10)
    target = layout.cover(Region.of_grid(source), CRS(crs), CellSize(metres=10_000))
    regridder = Regridder(target, 1)
    regridder.add(np.ones((1, 10, 10)), source)
    by_column = regridder.sums[0].sum(axis=0)
    # The ten cells on the seam move as 8 × 8 points each, so split to within a sixteenth.
    assert by_column[-30:].sum() == pytest.approx(47, abs=10 / 16)
    assert by_column[:30].sum() == pytest.approx(53, abs=10 / 16)
    assert not by_column[30:-30].any()


def covered_km2(polygons, grid):
    areas = np.broadcast_to(cell_areas_km2(grid), grid.shape)
    return sum(areas[rows, cols] @ part for _, rows, cols, part in polygons.coverage(grid))


def test_a_polygon_across_the_seam_keeps_its_area():
    fiji = Polygons.of(np.array([shapely.box(179, -18, 181.5, -16)]), WGS84)
    grid = layout.cover(fiji.region, CRS(3857), CellSize(metres=20_000))
    assert covered_km2(fiji, grid) == pytest.approx(fiji.areas_km2(1)[0], rel=1e-3)


def test_a_polygon_round_a_pole_keeps_its_area():
    disc = shapely.Point(20e3, 0).buffer(300e3, 64)
    cap = Polygons.of(np.array([disc]), CRS(6932))  # equal-area, about the South Pole
    assert cap.areas_km2(1)[0] == pytest.approx(disc.area / 1e6, rel=1e-3)
    grid = layout.cover(cap.region, WGS84, CellSize(degrees=(1, 0.05)))
    assert covered_km2(cap, grid) == pytest.approx(disc.area / 1e6, rel=1e-3)
