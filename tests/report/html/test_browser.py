"""The reports in headless Chromium, used as a reader uses them."""

import math
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer
from rasterio.transform import from_origin

from tests.support import command_json, write_polygons, write_raster

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"
MARKUP = '</script><script>alert(1)</script><img src="x" onerror="alert(2)">'
NAMES = [MARKUP, "=1+1", "唐山市滦县", "{{ 7*7 }} $x^2$ &amp;"]


@pytest.fixture(scope="module")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not path:
        stop = pytest.fail if os.environ.get("GRIDRISK_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report alone in a folder. Nothing may go wrong, and nothing be asked for."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 900}), []
    alone = tmp_path / "添付 file" / "report.html"

    def note_request(request):
        if request.url != alone.as_uri() and not request.url.startswith("data:"):
            faults.append(request.url)

    page.on("request", note_request)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))

    def open_report(folder):
        alone.parent.mkdir(exist_ok=True)
        shutil.copy(folder / "report.html", alone)
        page.goto(alone.as_uri())
        page.locator("#map[data-ready]").scroll_into_view_if_needed()
        return page

    yield open_report
    page.close()
    assert faults == []


def quake(folder, lon, lat, crs, cell, *more):
    """An estimate on 40 × 40 cells of random people, with four oddly named zones."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    people = np.random.default_rng(1).uniform(100, 9000, (40, 40)).astype(np.float32)
    west, north = x - 17.3 * cell, y + 22.6 * cell
    write_raster(folder / "people.tif", people, from_origin(west, north, cell, cell), crs)
    edges = west + cell * np.array([0, 14, 19, 24, 40])
    strips = shapely.box(edges[:-1], north - 40 * cell, edges[1:], north)
    write_polygons(folder / "zones.gpkg", strips, crs, name=NAMES)
    return command_json(
        *("estimate", "--magnitude", 7.2, "--lat", lat, "--lon", lon, "--out", folder / "out"),
        *("--population", folder / "people.tif", "--zones", folder / "zones.gpkg"),
        *("--buildings", "adobe=60,brick=40", "--fatality", "shiono-1991"),
        *("--skip", "maps,gpkg,project", *more),
    )


@pytest.fixture(scope="module")
def nagoya(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nagoya")
    command_json("example", "nagoya", folder / "study")
    study, out = folder / "study" / "study.toml", folder / "out"
    summary = command_json(
        "assess", study, "--out", out, "--lang", "ja", "--skip", "maps,gpkg,rasters"
    )
    return out, summary


def click(page, x, y):
    if page.locator(".leaflet-popup").count():
        # A real click on a button that is moving would scroll the page from under x and y.
        page.dispatch_event(".leaflet-popup-close-button", "click")
    page.mouse.click(x, y)
    return page.locator(".leaflet-popup-content")


def number(text):
    return float(re.findall(r"\d[\d,.]*", text)[-1].replace(",", ""))


def figures(popup):
    rows = popup.locator("tbody tr").all()
    return {row.locator("th").inner_text(): row.locator("td").first.inner_text() for row in rows}


@pytest.mark.parametrize(
    ("lon", "lat", "crs", "cell"),
    [(179.95, -38.0, "EPSG:4326", 0.05), (118.2, 39.6, "ESRI:54009", 5000)],
    ids=["across 180°", "Mollweide"],
)
def test_a_click_shows_the_geotiffs_numbers_for_that_place(opened, tmp_path, lon, lat, crs, cell):
    quake(tmp_path, lon, lat, crs, cell)
    page = opened(tmp_path / "out")
    for row, col, zone in ((25, 15, NAMES[1]), (26, 21, NAMES[2]), (24, 12, MARKUP)):
        # The way there is measured from the star, by the map's own scale bar.
        with rasterio.open(tmp_path / "out" / "deaths.tif") as file:
            place = Transformer.from_crs(crs, 4326, always_xy=True).transform(*file.xy(row, col))
        azimuth, _, metres = Geod(ellps="WGS84").inv(lon, lat, *place)
        star, bar = page.locator("#map .star"), page.locator(".leaflet-control-scale-line")
        pixels = metres / 1000 * bar.bounding_box()["width"] / number(bar.inner_text())
        at, turn = star.bounding_box(), math.radians(azimuth)
        popup = click(page, at["x"] + pixels * math.sin(turn), at["y"] - pixels * math.cos(turn))

        shown = figures(popup)
        for layer, title in (
            ("population", "Population"),
            ("intensity", "Intensity"),
            ("deaths", "Expected"),
        ):
            with rasterio.open(tmp_path / "out" / f"{layer}.tif") as file:
                wanted = file.read(1)[row, col]
            (text,) = (text for name, text in shown.items() if name.startswith(title))
            assert number(text) == pytest.approx(wanted, rel=0.005)
        assert popup.inner_text().startswith(zone)
        assert "1 person in" in popup.inner_text()


def test_a_grid_of_the_whole_earth_opens_on_its_damage(opened, tmp_path):
    lat, lon = np.mgrid[89.5:-90:-1, -179.5:180]
    shaking, corner = np.fmax(9 - np.hypot(lon - 46, lat - 38), 2), from_origin(-180, 90, 1, 1)
    command_json(
        *("estimate", "--shakemap", write_raster(tmp_path / "mmi.tif", shaking, corner)),
        *("--population", write_raster(tmp_path / "people.tif", np.full(lat.shape, 1e5), corner)),
        *("--intensity-scale", "MMI", "--out", tmp_path / "out", "--skip", "maps,rasters,gpkg"),
    )
    page = opened(tmp_path / "out")
    box = page.locator("#map").bounding_box()
    popup = click(page, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert figures(popup)["Intensity (MMI)"].startswith("VIII")


def test_names_stay_text_and_chinese_draws_with_the_pages_own_font(opened, tmp_path):
    quake(tmp_path, 118.2, 39.6, "EPSG:32650", 4000)
    page = opened(tmp_path / "out")
    assert set(page.locator("#zones tbody th").all_inner_texts()) == set(NAMES)
    assert set(page.locator("#map .place").all_text_contents()) >= set(NAMES)
    assert page.locator("img:not([src^='data:image/png'])").count() == 0

    page.get_by_role("row", name=NAMES[2]).locator("th").evaluate("cell => cell.id = 'chinese'")
    tools = page.context.new_cdp_session(page)
    tools.send("DOM.enable")
    tools.send("CSS.enable")
    root = tools.send("DOM.getDocument")["root"]["nodeId"]
    node = tools.send("DOM.querySelector", {"nodeId": root, "selector": "#chinese"})
    (font,) = tools.send("CSS.getPlatformFontsForNode", node)["fonts"]
    assert (font["isCustomFont"], font["glyphCount"]) == (True, len(NAMES[2]))


def test_every_japanese_word_draws_with_the_pages_own_font_in_bold_too(opened, tmp_path):
    place = ["--magnitude", 6.5, "--lat", 37.487, "--lon", 137.271, "--cell", "10km"]
    command_json("estimate", *place, "--lang", "ja", "--out", tmp_path / "out")
    page = opened(tmp_path / "out")
    tools = page.context.new_cdp_session(page)
    tools.send("DOM.enable")
    tools.send("CSS.enable")
    root = tools.send("DOM.getDocument")["root"]["nodeId"]
    for selector in ("h1", ".headline", ".alert", ".range", "h2", "thead th"):
        node = tools.send("DOM.querySelector", {"nodeId": root, "selector": selector})
        fonts = tools.send("CSS.getPlatformFontsForNode", node)["fonts"]
        japanese = sum(letter >= "\u2e80" for letter in page.locator(selector).first.inner_text())
        assert sum(font["glyphCount"] for font in fonts if font["isCustomFont"]) == japanese > 0


def test_a_click_on_a_mesh_explains_its_score_in_each_scenario(opened, nagoya):
    out, summary = nagoya
    page = opened(out)
    box = page.locator("#map").bounding_box()
    popup = click(page, box["x"] + 0.42 * box["width"], box["y"] + 0.6 * box["height"])
    code = int(re.search(r"メッシュ (\d{9})", popup.inner_text())[1])
    worst = pd.read_csv(out / "worst.csv", index_col="mesh").loc[code]
    assert f"想定地震：{worst.scenario}" in popup.inner_text()

    for name, scenario in summary["scenarios"].items():
        page.select_option("#map-sheet", label=name)
        mesh = pd.read_csv(out / scenario["folder"] / "meshes.csv", index_col="mesh").loc[code]
        wanted = mesh[["pga_gal", "pl", "destroyed", "outbreaks", "burned", "deaths"]].tolist()
        assert [*map(number, figures(popup).values())] == pytest.approx(wanted, 0.005, 0.001)
        points = [*map(number, popup.locator("tbody td:last-child").all_inner_texts())]
        assert sum(points) == mesh.risk_score
        assert number(popup.locator(".driver").inner_text()) == max(points)
        assert popup.inner_text().startswith(mesh.zone)

    for layer in page.locator("#map-layer option").all_inner_texts():
        page.select_option("#map-layer", label=layer)
        assert page.inner_text("#map-legend").startswith(layer)
    page.click(".leaflet-control-zoom-out", force=True)
    assert click(page, box["x"] + 30, box["y"] + 300).inner_text() == "調査範囲外"


def test_an_english_city_report_keeps_names_whole_and_a_click_inside_its_box(opened, tmp_path):
    names = ["中村区", "Nakagawa", "x" * 120]
    rows = [f"52366750{n + 1},900,{name}" for n, name in enumerate(names)]
    (tmp_path / "m.csv").write_text("\n".join(["mesh,houses,zone", *rows]), encoding="utf-8")
    study = tmp_path / "study.toml"
    study.write_text('meshes = "m.csv"\n[[scenario]]\nname = "s"\npga_gal = 600\n')
    command_json("assess", study, "--out", tmp_path / "out", "--skip", "maps,rasters,gpkg")
    page = opened(tmp_path / "out")
    for width in (1100, 360):
        page.set_viewport_size({"width": width, "height": 900})
        page.reload()
        page.locator("#map[data-ready]").scroll_into_view_if_needed()
        at = page.locator("#map .place", has_text=names[0]).bounding_box()
        popup = click(page, at["x"], at["y"])
        assert popup.locator("table").bounding_box()["width"] <= popup.bounding_box()["width"] + 1

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    count_lines = """cell => {
        const text = document.createRange();
        text.selectNodeContents(cell);
        return text.getClientRects().length;
    }"""
    for name in names[:2]:
        assert page.locator(".zones th", has_text=name).evaluate(count_lines) == 1


def test_meshes_hundreds_of_kilometres_apart_can_still_be_clicked(opened, tmp_path):
    (tmp_path / "m.csv").write_text("mesh,houses\n523504301,500\n533946113,300\n")
    study = tmp_path / "study.toml"
    study.write_text('meshes = "m.csv"\n[[scenario]]\nname = "s"\npga_gal = 600\n')
    command_json("assess", study, "--out", tmp_path / "out", "--skip", "maps,rasters,gpkg")
    page = opened(tmp_path / "out")
    # That mesh is Tokyo Station's, a few pixels east of the city's point.
    tokyo = page.locator("#map .town", has_text=re.compile("^Tokyo$")).bounding_box()
    assert "Mesh 533946113" in click(page, tokyo["x"] + 8, tokyo["y"] + 1).inner_text()


def test_the_city_report_fits_a4_with_the_answer_and_its_map_on_the_first_page(opened, nagoya):
    page = opened(nagoya[0])
    sizes = re.findall(rb"/MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True))
    assert 5 <= len(sizes) <= 12
    assert np.array(sizes, float) / 72 * 25.4 == pytest.approx(
        np.tile([210, 297], (len(sizes), 1)), abs=0.5
    )

    mm = 96 / 25.4
    page.emulate_media(media="print")
    page.set_viewport_size({"width": round(180 * mm), "height": round(268 * mm)})
    page.evaluate("scrollTo(0, 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= round(180 * mm)
    assert not page.locator("#map").is_visible()
    first = page.locator(".map").first.bounding_box()
    assert first["y"] + first["height"] < 268 * mm
    assert page.locator("#chain img").count() == 7 * 3
