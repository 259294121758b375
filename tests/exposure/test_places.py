"""An estimate names its place, and doubts coordinates that shake nobody."""

import numpy as np
import pytest
from rasterio.transform import from_origin

import gridrisk
from gridrisk.exposure import places
from tests.support import command, estimated, warned, write_raster


@pytest.mark.parametrize(
    ("lon", "lat", "words"),
    [
        (46.5, 37.95, "23 km SE of Tabriz, Iran"),
        (142.37, 38.3, "132 km E of Sendai, Japan"),  # USGS says 129 km east of Sendai
        (-72.53, 18.44, "23 km SW of Port-au-Prince, Haiti"),
        (180, -17, "Fiji"),
        (-180, -17, "Fiji"),
        (0, 90, "km N of Longyearbyen"),
        (0, -90, "km S of"),
        (-123, -49, "km"),  # the farthest point from land
    ],
)
def test_a_place_is_named_by_a_town(lon, lat, words):
    assert words in places.describe(lon, lat)


def test_swapped_coordinates_are_named_in_the_terminal_and_warned_of():
    result = command("estimate", "--magnitude", 7.8, "--lat", 84.73, "--lon", 28.23)
    assert "Epicentre: 1,762 km N of Murmansk, Russia" in result.stdout
    for words in ("Nobody is shaken", "swapped", "Kathmandu, Nepal"):
        assert words in " ".join(result.stderr.split())


@pytest.mark.parametrize(
    ("lat", "lon", "slip", "meant"),
    [
        (-72.53, 18.44, "swapped", "Haiti"),
        (-8.39, 31.06, None, None),  # Morocco's, swapped, is in Zambia, where people are shaken
        (-28.23, 84.73, "latitude's sign", "Nepal"),
        (43.53, 172.63, "latitude's sign", "New Zealand"),
        (34.6, -135.03, "longitude's sign", "Japan"),
        (34.6, 224.97, "longitude's sign", "Japan"),
    ],
)
def test_each_slip_is_found(lat, lon, slip, meant):
    summary = estimated(magnitude=7, lat=lat, lon=lon)
    assert warned(summary, "is shaken", slip, meant) if slip else not warned(summary, "is shaken")


@pytest.mark.parametrize(
    "quake",
    [
        {"magnitude": 7.5, "lat": -29.7, "lon": -177.3},  # Kermadec Islands
        {"magnitude": 7.9, "lat": 56.0, "lon": -149.1},  # Gulf of Alaska
        {"magnitude": 7.1, "lat": 52.6, "lon": -32.1},  # Charlie-Gibbs fracture zone
        {"magnitude": 3.5, "lat": 38, "lon": 46.3, "depth": 60},  # under a city, but unfelt
    ],
)
def test_a_harmless_earthquake_is_not_doubted(quake):
    assert not warned(estimated(**quake), "is shaken")


def test_a_lattice_whose_columns_are_swapped_is_doubted(tmp_path):
    rows = [f"{28 + y / 10},{85 + x / 10},8\n" for x in range(4) for y in range(4)]
    (path := tmp_path / "map.csv").write_text("lon,lat,mmi\n" + "".join(rows))
    assert warned(estimated(shakemap=path), "Nobody is shaken", "swapped", "Nepal")


def test_an_epicentre_far_from_its_map_is_doubted(tmp_path):
    path = write_raster(tmp_path / "mmi.tif", np.full((4, 4), 8.0), from_origin(84, 29, 0.5, 0.5))
    assert warned(estimated(shakemap=path, magnitude=7.8, lat=84.7, lon=28.2), "swapped", "Nepal")
    assert not warned(estimated(shakemap=path, magnitude=7.8, lat=28.2, lon=83), "epicentre")
    assert estimated(shakemap=path)["place"].endswith("Nepal")


def test_shaking_that_misses_the_users_people_hints_at_the_slip(tmp_path):
    people = write_raster(tmp_path / "p.tif", np.full((4, 4), 9.0), from_origin(46, 39, 0.5, 0.5))
    for lat, lon, slip in ((46.3, 38, "swapped"), (38, -46.3, "longitude's sign")):
        with pytest.raises(gridrisk.GridriskError, match=f"does not overlap.*{slip}.*Tabriz"):
            gridrisk.estimate(magnitude=6, lat=lat, lon=lon, population=people)
