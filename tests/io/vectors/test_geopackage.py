import numpy as np
import pytest
import shapely
from pyproj import CRS

from gridrisk.io.vectors.geopackage import FeatureTable, write_geopackage


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("part", [0.001, 0.3, 0.6, 0.9, 0.99])
def test_a_file_that_does_not_fit_is_an_error(tmp_path, part):
    resource = pytest.importorskip("resource")
    x = np.arange(3000.0)
    layers = [FeatureTable(name, "", {"x": x}, "Point", shapely.points(x, x)) for name in "aabb"]
    write_geopackage(layers, CRS(3857), {}, tmp_path / "whole.gpkg")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = int(part * (tmp_path / "whole.gpkg").stat().st_size)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(OSError, match="disk full"):
            write_geopackage(layers, CRS(3857), {}, tmp_path / "cut.gpkg")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
