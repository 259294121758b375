"""report.html as a file: what it says, what it holds and how large it is."""

import base64
import html
import io
import re

import numpy as np
import pytest
import shapely
from fontTools.ttLib import TTFont
from rasterio.transform import from_origin

from tests.support import command_json, write_polygons, write_raster

QUAKE = ("estimate", "--magnitude", 7.8, "--lat", 39.6, "--lon", 118.2)
ONLY_PAGE = ("--skip", "maps,rasters,gpkg")


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def words_of(page, part="main"):
    """The text of <main>, or of the section or table with an id."""
    pattern = r"<(main)>(.*?)</main>" if part == "main" else rf'<(\w+)[^>]* id="{part}">(.*?)</\1>'
    inner = re.search(pattern, page, re.DOTALL)[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", inner)).split())


def two_figures(number):
    return f"{float(f'{number:.2g}'):,.0f}"


@pytest.fixture(scope="module")
def tangshan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tangshan")
    command_json("example", "tangshan", folder / "stack")
    layers = ("--stack", folder / "stack", "--zones", folder / "stack" / "zones.geojson")
    models = ("--attenuation", "tangshan", "--fatality", "shiono-1995")
    summary = command_json(*QUAKE, *layers, *models, "--out", folder / "en")
    command_json(*QUAKE, *layers, "--out", folder / "ja", "--lang", "ja", *ONLY_PAGE)
    return folder, summary


def test_the_answer_comes_first_and_nothing_of_the_summary_is_kept_from_the_reader(tangshan):
    folder, summary = tangshan
    page = page_of(folder / "en")
    low, expected, high = (two_figures(summary["deaths"][k]) for k in ("low", "expected", "high"))
    assert f"About {expected} deaths expected Likely between {low} and {high}" in words_of(
        page, "answer"
    )
    assert (
        page.index(summary["label"])
        < page.index('id="answer"')
        < page.index("<img ", page.index("<main>"))
    )
    text = words_of(page)
    assert all(note in text for note in summary["warnings"] + summary["assumptions"])
    assert all(given["sha256"][:16] in text for given in summary["inputs"].values())
    for zone in summary["zones"][:-1]:
        row = rf"{re.escape(zone['name'])} [\d,]+ {two_figures(zone['deaths'])} "
        assert re.search(row, words_of(page, "zones"))
    assert f"Brick masonry {two_figures(summary['deaths']['by_type']['brick'])}" in text


def test_the_page_holds_the_saved_maps_and_refers_to_no_other_file(tangshan):
    folder, _ = tangshan
    page = re.sub(r"<script>.*?</script>", "", page_of(folder / "en"), flags=re.DOTALL)
    held = {base64.b64decode(data) for data in re.findall(r'"data:image/png;base64,(.*?)"', page)}
    names = ("deaths", "intensity", "collapse", "population")
    assert held == {(folder / "en" / f"{name}.png").read_bytes() for name in names}
    assert not re.search(r"""(src=|href=|url\()["']?(?!["']|data:)|@import""", page)
    assert not list((folder / "ja").glob("*.png"))


def test_the_japanese_page_is_japanese_and_carries_every_character_it_uses(tangshan):
    page = page_of(tangshan[0] / "ja")
    assert '<html lang="ja">' in page
    assert "架空の合成データを含む見本" in words_of(page)
    assert not re.findall('<li lang="en">(.*)</li>', page)
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"font/woff;base64,(.*?)\)", page)[1])))
    used = {ord(letter) for letter in words_of(page) if ord(letter) >= 0x3000}
    assert len(used) > 100
    assert used <= font.getBestCmap().keys()


def test_a_million_cells_of_noise_make_a_page_under_10_mb(tmp_path):
    rng, transform = np.random.default_rng(0), from_origin(117.7, 40.1, 0.001, 0.001)
    people = write_raster(tmp_path / "p.tif", rng.lognormal(2, 2, (1000, 1000)), transform)
    soil = write_raster(tmp_path / "s.tif", rng.uniform(-1, 1, (1000, 1000)), transform)
    layers = ("--population", people, "--site", soil, "--buildings", "brick=100")
    summary = command_json(*QUAKE, *layers, "--out", tmp_path / "out", *ONLY_PAGE)
    assert summary["grid"]["rows"] * summary["grid"]["columns"] == 1_000_000
    assert (tmp_path / "out" / "report.html").stat().st_size < 10_000_000


def test_a_zone_beyond_the_shaking_map_is_unknown_and_not_safe(tmp_path):
    people = write_raster(tmp_path / "p.tif", np.full((10, 20), 900.0), from_origin(0, 1, 0.1, 0.1))
    shaking = write_raster(tmp_path / "i.tif", np.full((10, 9), 9.0), from_origin(0, 1, 0.1, 0.1))
    boxes = [shapely.box(0.1, 0.1, 0.7, 0.9), shapely.box(1.2, 0.1, 1.9, 0.9)]
    zones = write_polygons(tmp_path / "z.gpkg", boxes, name=["near", "far"])
    layers = ("--shakemap", shaking, "--population", people, "--buildings", "adobe=100")
    command_json("estimate", *layers, "--zones", zones, "--out", tmp_path / "out", *ONLY_PAGE)
    assert "far 50,400 unknown" in words_of(page_of(tmp_path / "out"), "zones")


def test_towns_odds_and_quantile_maps_are_shown(tmp_path):
    summary = command_json(*QUAKE, "--samples", 10, "--out", tmp_path, *ONLY_PAGE)
    page, deaths = page_of(tmp_path), summary["deaths"]
    assert f"{deaths['alert'].title()} alert" in words_of(page, "answer")
    assert f"Worst hit: {summary['towns'][0]['name']}" in words_of(page, "answer")
    assert all(town["name"] in words_of(page, "towns") for town in summary["towns"])
    chances = [float(pct) / 100 for pct in re.findall(r"(\d+) %", words_of(page, "odds"))]
    assert chances == pytest.approx([*deaths["probabilities"].values()], abs=0.011)
    assert two_figures(summary["samples"]["deaths"]["p95"]) in words_of(page, "samples")


def test_the_open_ocean_has_a_report_too(tmp_path):
    ocean = ("--magnitude", 6, "--lat", -50, "--lon", -130)
    command_json("estimate", *ocean, "--out", tmp_path, *ONLY_PAGE)
    assert "Less than one death expected" in words_of(page_of(tmp_path), "answer")


def test_a_study_of_one_mesh_with_no_soil_says_what_it_does_not_know(tmp_path):
    (tmp_path / "m.csv").write_text("mesh,houses,zone\n523657554,400,<b>=1+1\n")
    study = tmp_path / "study.toml"
    study.write_text('meshes = "m.csv"\n[[scenario]]\nname = "<i>"\npga_gal = 600\n')
    summary = command_json("assess", study, "--out", tmp_path / "out", "--skip", "rasters,gpkg")
    page, (scenario,) = page_of(tmp_path / "out"), summary["scenarios"].values()
    assert f"destroyed: {two_figures(scenario['destroyed'])}." in words_of(page, "answer")
    assert "PL is unknown" in words_of(page, "warnings")
    assert "Scenario: <i>" in words_of(page)
    assert "<b>=1+1" in words_of(page, "riskiest")
    chain = ("pga_gal", "pl", "destroyed", "outbreaks", "burned", "deaths", "risk_score")
    assert {f"{scenario['folder']}/{layer}.png" for layer in chain} <= set(summary["files"])


def test_the_page_says_where_its_range_leans_high(tangshan, tmp_path):
    folder, _ = tangshan
    assert "25% 分位点から 95% 分位点まで" in words_of(page_of(folder / "ja"), "method")
    surveyed = ("--attenuation", "china", "--buildings", "brick", "--fatality", "shiono-1991")
    place = ("--magnitude", 7, "--lat", 39.6, "--lon", 118.2, "--density", 100)
    command_json("estimate", *place, *surveyed, "--out", tmp_path, *ONLY_PAGE)
    assert "leans high" not in page_of(tmp_path)  # that model's range is the middle one


def test_where_nobody_dies_the_first_map_is_of_intensity(tangshan, tmp_path):
    at_sea = ("estimate", "--magnitude", 6, "--lat", -40, "--lon", -130)
    command_json(*at_sea, "--out", tmp_path, *ONLY_PAGE)
    for folder, first in ((tmp_path, "How strongly"), (tangshan[0] / "en", "Where deaths")):
        assert re.search("<figcaption>(.*?)<", page_of(folder), re.DOTALL)[1].startswith(first)
