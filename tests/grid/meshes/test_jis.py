import jismesh.utils as jismesh
import numpy as np
import pytest

from gridrisk.core.errors import GridriskError
from gridrisk.grid.meshes import jis


@pytest.mark.parametrize(("metres", "level"), [(1000, 3), (500, 4), (250, 5), (125, 6)])
def test_cells_have_the_corners_that_jismesh_gives(metres, level):
    random = np.random.default_rng(metres)
    points = zip(random.uniform(20.1, 45.9, 300), random.uniform(122.1, 153.9, 300), strict=True)
    codes = [int(jismesh.to_meshcode(float(lat), float(lon), level)) for lat, lon in points]
    grid, rows, cols = jis.locate(codes)
    transform = grid.transform
    for corner in (0, 1):
        lat, lon = np.array([jismesh.to_meshpoint(code, corner, corner) for code in codes]).T
        assert transform.c + (cols + corner) * transform.a == pytest.approx(lon, abs=1e-10)
        assert transform.f + (rows + 1 - corner) * transform.e == pytest.approx(lat, abs=1e-10)
    assert (transform.a, -transform.e) == jis.CELL_DEGREES[metres]
    assert (rows.min(), cols.min(), rows.max() + 1, cols.max() + 1) == (0, 0, *grid.shape)


def test_quarters_run_from_south_west_to_north_east():
    grid, rows, cols = jis.locate([523667121, 523667122, 523667123, 523667124])
    assert (rows.tolist(), cols.tolist()) == ([1, 1, 0, 0], [0, 1, 0, 1])
    assert grid.crs.to_epsg() == 6668


@pytest.mark.parametrize(
    "code",
    [0, -52366712, 523667, 52368712, 52366812, 523667120, 523667125, 5236671215, 52366712115],
)
def test_invalid_codes_are_refused(code):
    assert jis.is_valid([52366712, code]).tolist() == [True, False]
    with pytest.raises(GridriskError, match=f"{code} is not a JIS"):
        jis.locate([code])


def test_mixed_sizes_are_refused():
    with pytest.raises(GridriskError, match="52366712 is 1000 m and 523667121 is 500 m"):
        jis.locate([52366712, 523667121])
