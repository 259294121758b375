"""Warnings of a map that is too weak or oddly named, and of land that the population misses."""

import numpy as np
import pytest
from affine import Affine

from gridrisk.core.errors import GridriskError
from gridrisk.exposure import world
from tests.support import estimated, warned, write_raster

CELLS = Affine(0.01, 0, 85, 0, -0.01, 28)
FAR = np.hypot(*np.mgrid[-30:30, -30:30]).astype("f4")
EDGE = "edge of the population data"


def of_map(folder, values, name="map.tif", **options):
    people = write_raster(folder / "people.tif", np.full(FAR.shape, 100, "f4"), CELLS)
    shaking = write_raster(folder / name, values, CELLS)
    return estimated(shakemap=shaking, population=people, buildings="adobe", **options)


def test_acceleration_in_g_warns(tmp_path):
    assert warned(of_map(tmp_path, 1.3 * np.exp(-FAR / 15)), "acceleration in g")


@pytest.mark.parametrize(
    ("peak", "magnitude", "lon", "depth", "too_low"),
    [
        (5, 7.9, 85.3, 13, True),
        (3.5, 6.5, 85.3, 10, True),
        (7.5, 7.9, 85.3, 13, False),
        (3, 7.9, 85.3, 600, False),
        (3, 7.0, 88.5, 13, False),
        (3, 4.5, 85.3, 1, False),
    ],
)
def test_a_peak_is_held_against_its_earthquake(tmp_path, peak, magnitude, lon, depth, too_low):
    event = tmp_path / "event.csv"
    event.write_text(f"lat,lon,depth,mag\n27.7,{lon},{depth},{magnitude}\n")
    assert warned(of_map(tmp_path, peak - FAR / 40, event=event), "usually gives") == too_low


@pytest.mark.parametrize("name", ["intensity_std_run.tif", "from_pga.tif"])
def test_a_name_gives_way_to_values_of_intensity(tmp_path, name):
    found = of_map(tmp_path, 9 - FAR / 10, name)
    assert warned(found, "by its name")
    assert found["deaths"] == of_map(tmp_path, 9 - FAR / 10)["deaths"]
    with pytest.raises(GridriskError, match="by its name"):
        of_map(tmp_path, 1.2 - FAR / 100, name)


def test_the_world_knows_land_from_sea():
    lon, lat = np.array([[139.7, -150, 285.9], [35.7, 0, 4.6]])
    assert world.is_inhabited(lon, lat).tolist() == [True, False, True]


def test_sea_is_no_gap_in_the_population_but_land_is(tmp_path):
    cells = Affine(0.05, 0, 130, 0, -0.05, 42)
    lon, lat = cells * np.meshgrid(np.arange(260) + 0.5, np.arange(200) + 0.5)
    land = world.is_inhabited(lon.ravel(), lat.ravel()).reshape(lon.shape)
    for kept, warns in ((land, False), (land & (lat < 37), True)):
        people = write_raster(tmp_path / f"{warns}.tif", np.where(kept, 500, np.nan), cells)
        found = estimated(population=people, lat=37.5, lon=137.27, magnitude=7.3)
        assert warned(found, EDGE) == warns


def test_a_coastal_earthquake_on_all_of_japan_misses_nobody(real_data):
    people = real_data / "population/jpn_ppp_2020_1km_Aggregated_UNadj.tif"
    assert not warned(estimated(population=people, lat=34.6, lon=135.03, magnitude=6.9), EDGE)


def test_intensity_past_xii_where_nobody_lives(tmp_path):
    people = write_raster(tmp_path / "p.tif", np.where(FAR > 40, 100.0, 0), CELLS)
    found = estimated(
        population=people, lat=27.7, lon=85.3, magnitude=8, attenuation="tangshan", site=1.5
    )
    assert warned(found, "scale ends at XII", "Nobody lives")
