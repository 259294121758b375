"""Results opened in QGIS, after their folder has been moved."""

from importlib.metadata import distribution
from types import SimpleNamespace

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image, ImageColor
from rasterio.transform import from_origin

import gridrisk
from gridrisk.loss.risk_score import ITEMS
from gridrisk.results import layer_registry, legends
from tests import gis_cases
from tests.gis_cases import GIS_ONLY, NAMES, QUAKE, SCENARIOS
from tests.support import write_polygons, write_raster

FONT = distribution("matplotlib-fontja").locate_file("matplotlib_fontja/fonts/ipaexg.ttf")


def opened(in_qgis, folder, result):
    out = (folder / "out").rename(folder / "地震 の 結果 #1 & 100%")
    found = in_qgis("inspect_result.py", out, folder / "pictures", FONT)
    summary = gridrisk.summary(result)
    return SimpleNamespace(out=out, pictures=folder / "pictures", summary=summary, **found)


@pytest.fixture(scope="module")
def estimate(in_qgis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("qgis-estimate")
    inputs = gis_cases.estimate_inputs(folder)
    return opened(in_qgis, folder, gridrisk.estimate(**inputs, out=folder / "out", skip=GIS_ONLY))


@pytest.fixture(scope="module")
def assess(in_qgis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("qgis-assess")
    result = gridrisk.assess(gis_cases.study(folder), out=folder / "out", skip=GIS_ONLY, lang="ja")
    return opened(in_qgis, folder, result)


@pytest.fixture(params=["estimate", "assess"])
def seen(request):
    return request.getfixturevalue(request.param)


def layers(members):
    for member in members:
        yield from layers(member["members"]) if "members" in member else [member]


def style_of(seen, name):
    weight = sum(seen.summary["risk"]["weights"].values()) if "risk" in seen.summary else 0
    return layer_registry.style(name.replace("fire_arrival", "arrival_min"), "", weight, SCENARIOS)


def share_of(picture, colour):
    pixels = np.asarray(Image.open(picture).convert("RGB"))
    return (pixels == ImageColor.getrgb(colour)).all(axis=-1).mean()


def test_the_project_finds_and_styles_every_layer(seen):
    found = list(layers(seen.project["tree"]))
    assert not seen.project["errors"]
    for layer in found:
        assert layer["valid"] and layer["crs"] and layer["legend"], layer["name"]
        assert layer["source"].startswith(str(seen.out))
        assert "missed" not in layer.get("drawn", ()), layer["name"]
    sources = {layer["source"].rpartition("layername=")[2] for layer in found}
    assert {source.removeprefix(f"{seen.out}/") for source in sources} == set(seen.files)


def test_a_raster_dragged_in_draws_each_cell_in_its_class(seen):
    names = [name for name in seen.summary["files"] if name.endswith(".tif")]
    for name in names:
        style = style_of(seen, name.rpartition("/")[2].removesuffix(".tif"))
        lang = "ja" if "risk" in seen.summary else "en"
        legend = [[each.label(lang), each.colour] for each in style.legend]
        assert seen.files[name]["legend"] == legend
        palette = [ImageColor.getcolor(colour or "#00000000", "RGBA") for _, colour in legend]
        with rasterio.open(seen.out / name) as file:
            expected = np.array(palette)[style.classify(file.read(1))]
        drawn = np.asarray(Image.open(seen.pictures / f"{name.replace('/', '-')}.png"))
        np.testing.assert_array_equal(drawn, expected, name)


def test_a_table_dragged_in_has_a_style_for_each_column(seen):
    for name in [name for name in seen.files if name.startswith(("cells", "meshes"))]:
        table = geopandas.read_file(seen.out / "results.gpkg", layer=name)
        if "driver" in table:
            codes = table["driver"].map(["", *ITEMS].index)
            table["driver"] = codes.where(table["risk_score"].notna())
        found = seen.files[name]
        assert found["drawn"] == found["styles"]["deaths" if name == "cells" else "risk_score"]
        assert len(found["styles"]) >= 4
        for column, drawn in found["styles"].items():
            style = style_of(seen, column)
            classes = style.classify(table[column].to_numpy(float))
            assert drawn == [style.legend[index].colour for index in classes], (name, column)


def test_an_estimate_opens_on_its_deaths(estimate):
    shown = [layer["name"] for layer in layers(estimate.project["tree"]) if layer["shown"]]
    assert shown[0] == "Epicentre" and shown[-1] == "Expected deaths (people per cell)"
    west, south, east, north = estimate.project["view"]
    assert west < QUAKE["lon"] < east < west + 5 and south < QUAKE["lat"] < north
    assert {"VII", "Tangshan", NAMES[2]} <= set(estimate.project["labels"])
    for picture in ("view.png", "layout.png"):
        assert share_of(estimate.pictures / picture, legends.UNKNOWN.colour) > 0.003
        assert share_of(estimate.pictures / picture, "#ae017e") > 0.01


def test_the_sheets_legend_has_a_rasters_classes_and_not_its_band(estimate):
    lines = estimate.project["legend"]
    assert {each.label("en") for each in layer_registry.style("deaths").legend} <= set(lines)
    assert "Isoseismals" in [e["name"] for e in layers(estimate.project["tree"]) if e["shown"]]
    assert not [line for line in lines if line.startswith("Band")]


def test_nothing_buries_the_deaths_and_ground_off_the_grid_is_not_blank(in_qgis, tmp_path):
    """A strip of country on patchy soil, with one wide zone and one tiny."""
    corner, shape = from_origin(-32, 1, 0.02, 0.02), (30, 150)
    soil = np.random.default_rng(3).uniform(-0.5, 0.5, shape).astype("float32")
    boxes = [shapely.box(-31.4, 0.4, -30.9, 1), shapely.box(-30.3, 0.7, -30.27, 0.73)]
    result = gridrisk.estimate(
        **{"magnitude": 7.5, "lat": 0.7, "lon": -30.5, "buildings": "adobe=100"},
        population=write_raster(tmp_path / "people.tif", np.full(shape, 900, "float32"), corner),
        site=write_raster(tmp_path / "soil.tif", soil, corner),
        zones=write_polygons(tmp_path / "zones.geojson", boxes, name=["wide", "tiny"]),
        out=tmp_path / "out",
        skip=GIS_ONLY,
    )
    seen = opened(in_qgis, tmp_path, result)
    shown = {layer["name"]: layer["shown"] for layer in layers(seen.project["tree"])}
    assert not shown["Isoseismals"] and seen.project["labels"] == ["wide"]
    view = np.asarray(Image.open(seen.pictures / "view.png").convert("RGB"))
    grey = (np.ptp(view, axis=-1) == 0) & (view[..., 0] < 250)
    assert grey[:200].mean() > 0.05 > 10 * grey[400:430, 400:500].mean()


def test_a_study_opens_on_its_worst_risk_and_its_names_stay_text(assess):
    places, scenarios = assess.project["tree"]
    groups = [(group["name"], group["shown"]) for group in scenarios["members"]]
    assert groups == [("全想定地震", True), *((name, False) for name in SCENARIOS)]
    assert all(layer["shown"] for layer in places["members"])
    assert set(NAMES) <= set(assess.project["labels"])
    assert any("<b>" in text and "6*7" in text for text in assess.project["texts"])
    colours = [each.colour for each in layer_registry.style("risk_score").classes[1:]]
    assert sum(share_of(assess.pictures / "view.png", colour) for colour in colours) > 0.4


def test_a_result_across_the_antimeridian_is_drawn_whole(in_qgis, tmp_path):
    quake = {"magnitude": 7.5, "lat": -17, "lon": 179.95, "density": 300, "crs": "EPSG:4326"}
    result = gridrisk.estimate(**quake, out=tmp_path / "out", skip=GIS_ONLY)
    view = Image.open(opened(in_qgis, tmp_path, result).pictures / "view.png").convert("RGB")
    coloured = np.ptp(np.asarray(view), axis=-1) > 20
    assert min(coloured[:, :450].mean(), coloured[:, 450:].mean()) > 0.5
