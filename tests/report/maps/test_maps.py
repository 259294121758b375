"""The PNG maps: what is drawn, and where."""

import io

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor
from pyproj import CRS, Geod, Transformer
from rasterio.transform import from_origin

from gridrisk.grid.geometry import WGS84, Grid, Window
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.stack import dataset
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.vectors.zones import Zones
from gridrisk.report.maps import outlines
from gridrisk.report.maps.frame import Blocks, Frame
from gridrisk.report.maps.labels import width_em, wrapped
from gridrisk.report.maps.map_figure import FULL, HEAD_IN, MARGIN_IN, NOTICE, Atlas
from gridrisk.report.typeface import drawable
from gridrisk.report.wording import Wording
from gridrisk.results import layer_registry
from gridrisk.results.result import LayerSet, Result


def on(grid):
    return dataset(grid, {"population": np.zeros(grid.shape)})


def atlas_of(grid, deaths, label="", lang="en", zones=None):
    layers = {"deaths": deaths, "intensity": np.full(grid.shape, 8.0)}
    facts = {"kind": "estimate", "label": label, "event": None, "scale": "MMI"}
    return Atlas(Result(on(grid), facts, (LayerSet(layers),), zones), Wording(lang))


def drawn(atlas):
    png = atlas.finished(atlas.result.sheets[0], "deaths", "")
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int)


def square(picture):
    left, top = round(MARGIN_IN * FULL.dpi), round(HEAD_IN * FULL.dpi)
    return picture[top : top + FULL.pixels, left : left + FULL.pixels]


def coloured(picture, deaths):
    style = layer_registry.style("deaths")
    colour = style.legend[style.classify(np.array(deaths))].colour
    return (picture == ImageColor.getrgb(colour)).all(axis=-1)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "cell"),
    [
        ("EPSG:4326", 179.9, 58.0, 0.1),
        ("EPSG:3857", -20.0, 58.0, 9000),
        ("ESRI:54009", 160.0, 35.0, 5000),
        ("EPSG:3413", 10.0, 89.8, 5000),
    ],
)
def test_cells_lie_at_their_true_distance_and_bearing_by_the_scale_bar(crs, lon, lat, cell):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    grid = Grid(CRS(crs), from_origin(x - 10.5 * cell, y + 10.5 * cell, cell, cell), 21, 21)
    deaths = np.zeros(grid.shape)
    deaths[10, 10], deaths[4, 17] = 5, 5000
    atlas = atlas_of(grid, deaths)
    picture = square(drawn(atlas))

    start, end = (np.argwhere(coloured(picture, toll)).mean(axis=0) for toll in (5, 5000))
    south, east = end - start
    azimuth, _, metres = Geod(ellps="WGS84").inv(lon, lat, *grid.lonlat(17.5, 4.5))
    km_per_pixel = 2 * atlas.frame.half_km / FULL.pixels
    assert np.hypot(south, east) * km_per_pixel == pytest.approx(metres / 1000, rel=0.02)
    if lat < 89:  # beside the pole, north swings from one cell to the next
        assert np.degrees(np.arctan2(east, -south)) == pytest.approx(azimuth, abs=1.5)
    bar = picture[round(FULL.pixels * (1 - FULL.em)), 5 : FULL.pixels // 3].max(axis=-1) < 60
    assert bar.sum() * km_per_pixel == pytest.approx(
        20 if bar.sum() * km_per_pixel < 35 else 50, rel=0.04
    )


def test_one_deadly_cell_in_four_million_shows_and_unknown_is_not_drawn_as_zero():
    grid = Grid(WGS84, from_origin(-31, 1, 0.001, 0.001), 2000, 2000)
    deaths = np.zeros(grid.shape, np.float32)
    deaths[777, 1234], deaths[:500] = 5000, np.nan
    picture = square(drawn(atlas_of(grid, deaths)))
    assert coloured(picture, 5000).any()
    zero = (picture == 255).all(axis=-1)
    assert coloured(picture, np.nan).sum() / zero.sum() == pytest.approx(1 / 3, rel=0.03)


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_the_notice_is_on_finished_maps_and_panels_alike(lang):
    grid = Grid(WGS84, from_origin(-31, 1, 0.1, 0.1), 9, 9)
    for label in ("SYNTHETIC people", ""):
        atlas = atlas_of(grid, np.zeros(grid.shape), label, lang)
        panel = Image.open(io.BytesIO(atlas.panel(atlas.result.sheets[0], "deaths")))
        for picture in (drawn(atlas)[-70:], np.asarray(panel.convert("RGB"), int)[-35:]):
            red = np.abs(picture - ImageColor.getrgb(NOTICE)).max(axis=-1) < 40
            assert (red.sum() > 50) == bool(label)


def test_a_zone_on_the_other_side_of_the_earth_is_not_named_on_the_map():
    grid = Grid(WGS84, from_origin(-31, 1, 0.1, 0.1), 9, 9)
    boxes = np.array([shapely.box(-31, 0.2, -30.5, 1), shapely.box(149.4, -2, 153, 1)])
    zones = Zones(["here", "antipode"], Polygons.of(boxes, WGS84))
    atlas = atlas_of(grid, np.zeros(grid.shape), zones=zones)
    assert [name.text for name in atlas.base_map.names] == ["here"]


def test_an_estimates_small_maps_name_towns_and_not_zones():
    grid = Grid(WGS84, from_origin(136.5, 35.6, 0.1, 0.1), 9, 9)
    zones = Zones(["ward"], Polygons.of(np.array([shapely.box(136.6, 35, 137, 35.4)]), WGS84))
    names = [
        n.text for n in atlas_of(grid, np.zeros(grid.shape), zones=zones).panels.base_map.names
    ]
    assert "Nagoya" in names and "ward" not in names


def test_every_coast_and_border_of_the_world_can_be_drawn():
    """Off Al Hoceima, an islet's coast is a single point."""
    world = Result(on(Grid(WGS84, from_origin(-180, 90, 10, 10), 18, 36)), {})
    columns, lines = outlines.coasts_and_borders(world, Frame(-4, 35, 100))
    assert columns["kind"].tolist() == ["coast", "border"] and shapely.is_valid(lines).all()
    assert shapely.distance(lines[0], shapely.Point(-3.93, 35.25)) < 0.05


def test_a_name_is_drawable_only_if_a_font_has_all_its_letters():
    assert all(
        map(drawable, ["名古屋市瑞穂区", "唐山市滦县", "臺灣", "서울", "İzmir Łódź", "Київ"])
    )
    assert not drawable("काठमाडौं")


@given(st.integers(1, 5), st.integers(0, 3), st.integers(0, 3), st.booleans(), st.integers(0, 99))
def test_a_block_is_shown_by_its_highest_cell(size, top, left, listed, seed):
    grid, rng = Grid(WGS84, from_origin(0, 1, 0.1, 0.1), 9, 11), np.random.default_rng(seed)
    values = np.where(rng.random(grid.shape) < 0.4, np.nan, rng.random(grid.shape))
    rows, cols = np.nonzero(~np.isnan(values))
    meshes = MeshSet(grid, rows, cols, rows) if listed else None
    layer = values[rows, cols] if listed else values
    blocks = Blocks(Result(on(grid), {}, meshes=meshes), Window(top, 8, left, 10), size)

    cells = blocks.worst(layer)
    wanted = [
        np.fmax.reduce(values[:8, :10][row : row + size, col : col + size], axis=None)
        for row in range(top, 8, size)
        for col in range(left, 10, size)
    ]
    np.testing.assert_array_equal(np.where(cells >= 0, layer.flat[cells], np.nan), wanted)


@given(st.text("ab Wあ、。\n", max_size=80), st.integers(4, 20))
def test_wrapping_keeps_every_letter_and_the_width(text, ems):
    lines = wrapped(text, ems, 99)
    assert "".join("".join(lines).split()) == "".join(text.split())
    assert all(width_em(line.rstrip("、。")) <= ems for line in lines)
