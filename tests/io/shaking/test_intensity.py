"""A map of intensity that is given in memory is read as its file is."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
from affine import Affine

from gridrisk import GridriskError
from tests.support import estimated, warned, write_raster

RUN = {"density": 100, "cell": "2km", "buildings": "adobe"}
LON, LAT = np.meshgrid(np.linspace(46, 46.3, 4), np.linspace(38.2, 38, 3))
MMI = np.linspace(6.1, 8.9, 12).reshape(3, 4)
TABLE = pd.DataFrame({"lon": LON.ravel(), "lat": LAT.ravel(), "mmi": MMI.ravel()})
POINTS = geopandas.GeoDataFrame(TABLE[["mmi"]], geometry=shapely.points(LON.ravel(), LAT.ravel()))


def toll(shakemap, **options):
    return estimated(shakemap=shakemap, **RUN, **options)["deaths"]["expected"]


def test_an_array_a_table_and_points_are_the_raster(tmp_path):
    path = write_raster(tmp_path / "map.tif", MMI, Affine(0.1, 0, 45.95, 0, -0.1, 38.25))
    with rioxarray.open_rasterio(path) as array:
        for given in (array, TABLE, POINTS.set_crs(4326)):
            assert toll(given) == pytest.approx(toll(path), rel=1e-4)


def test_polygons_are_their_file(tmp_path):
    rings = [shapely.Point(135, 35).buffer(radius) for radius in (0.1, 0.2)]
    frame = geopandas.GeoDataFrame({"震度": ["6強", "5弱"]}, geometry=rings, crs=4326)
    frame.to_file(tmp_path / "map.gpkg")
    assert toll(frame) == toll(tmp_path / "map.gpkg") > 0


def test_messages_name_the_argument():
    in_japan = TABLE.assign(lon=TABLE.lon + 94, mmi=TABLE.mmi - 2).rename(columns={"mmi": "value"})
    assert warned(estimated(shakemap=in_japan, **RUN), "`shakemap` DataFrame", "`intensity_scale`")
    lines = geopandas.GeoDataFrame(
        {"mmi": [7]}, geometry=[shapely.box(46, 38, 47, 39).boundary], crs=4326
    )
    for given, message in ((lines, "contour lines"), (POINTS, "CRS"), (TABLE[:3], "regular rows")):
        with pytest.raises(GridriskError, match=f"`shakemap` .*{message}"):
            toll(given)
