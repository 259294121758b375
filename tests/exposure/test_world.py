import numpy as np
import pytest
import rasterio
from pyproj import CRS
from rasterio.transform import from_origin

from gridrisk.exposure import gazetteer, world
from gridrisk.grid.geometry import Grid, Window
from gridrisk.grid.region import Region
from gridrisk.io.config.models import load_losses
from gridrisk.io.files.reading import Reading
from gridrisk.loss.pager import for_country


def country_at(lon, lat):
    codes, index = world.settlement(Grid(CRS(4326), from_origin(lon, lat, 0.001, 0.001), 1, 1))
    return world.countries().codes[codes[index[0, 0]] // 2]


def people_of(code, year, lon, lat, radius_km):
    window = Region.disc(lon, lat, radius_km).window(world.GRID)
    codes, index = world.settlement(world.GRID.cut(window))
    own = codes[index] // 2 == world.countries().codes.index(code)
    return world.people(year).read(window)[0][own].sum()


def test_the_world_fits_in_25_mb():
    assert sum(path.stat().st_size for path in world.FOLDER.iterdir()) < 25e6


@pytest.mark.parametrize(
    ("lon", "lat", "code"),
    [
        (85.32, 27.71, "NP"),
        (-118.24, 34.05, "XF"),
        (-115.14, 36.17, "US"),
        (-117.02, 32.45, "MX"),
        (17.08, -22.56, "NA"),
        (-179.95, -16.85, "FJ"),
        (184.8, -21.14, "TO"),
        (-175.0, 66.5, "RU"),
        (142.5, 38.0, "JP"),  # at sea
        (0.0, -89.99, "AQ"),
    ],
)
def test_places_lie_in_their_countries(lon, lat, code):
    assert country_at(lon, lat) == code


def test_national_totals_are_worldpops():
    assert people_of("NP", 2020, 84, 28, 600) == pytest.approx(29_136_808, rel=0.03)
    assert people_of("JP", 2020, 136, 35, 1900) == pytest.approx(126_476_458, rel=0.03)


def test_growth_follows_the_uns_rates():
    row = world.countries().codes.index("NP")
    then, later = (world.countries().growth(year)[row] for year in (1990, 1997))
    assert later / then == pytest.approx(np.exp(5 * 0.02644 + 2 * 0.02084))


def test_windows_equal_the_file_across_tiles_and_the_antimeridian():
    with rasterio.open(world.FOLDER / "population.tif") as file:
        band = file.read(1, window=((2000, 2200), (0, 7200)))
    ours = world.people(world.BASE_YEAR).read(Window(2000, 2200, 6800, 7400))[0]
    assert ours.sum() > 5e5
    np.testing.assert_array_equal(ours, np.hstack([band[:, 6800:], band[:, :200]]))


def test_every_country_has_a_pager_curve():
    with Reading() as reading:
        model = load_losses("pager", None, None, reading)[0]
    assert all(for_country(model, code).theta > 5 for code in world.countries().codes)


def test_sea_fraction():
    assert world.sea_fraction(46.3, 38.0) == 0
    assert world.sea_fraction(-140, 0) == world.sea_fraction(0, 90) == 1
    assert world.sea_fraction(-70.17, -21.0) == pytest.approx(0.5, abs=0.1)  # a straight coast


def test_towns_and_lines_of_a_region():
    nepal, fiji = Region.disc(85.3, 27.7, 100), Region.disc(-179.9, -17.5, 250)
    assert gazetteer.towns(nepal).name[0] == "Kathmandu"
    assert gazetteer.borders(nepal)
    assert not gazetteer.coasts(nepal)
    towns = gazetteer.towns(fiji)
    assert towns.lon[towns.name.index("Suva")] == pytest.approx(178.43 - 360, abs=0.05)
    shores = np.concatenate(gazetteer.coasts(fiji))
    assert -184 < shores[:, 0].min() < -180 < shores[:, 0].max() < -176
    assert not gazetteer.borders(fiji)
    assert gazetteer.towns(Region.disc(0, 90, 100)).name == []
