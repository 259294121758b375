"""Overlapping polygons double nobody in silence, and fields follow one stated rule."""

import numpy as np
import pytest
import shapely
from rasterio.transform import from_origin

import gridrisk
from gridrisk.grid.zonal import overlaps
from tests.support import warned, write_polygons, write_raster

UTM = "EPSG:32638"


def strip(west, east):
    return shapely.box(5e5 + 1000 * west, 42e5, 5e5 + 1000 * east, 42e5 + 1000)


def stacked(folder, spans, **columns):
    path = write_polygons(folder / "p.gpkg", [strip(*span) for span in spans], UTM, **columns)
    return gridrisk.summary(gridrisk.stack(population=path, cell="1km"))


@pytest.mark.parametrize(
    ("spans", "counts", "total", "words"),
    [
        ([(0, 2), (2, 4), (0, 2)], [100, 50, 100], 150, "their 100 people are not counted twice"),
        ([(0, 4), (0, 2), (2, 4)], [150, 100, 50], 150, "feature 1"),
        ([(0, 4), (0, 2), (2, 4), (0, 1), (1, 2)], [153, 100, 50, 60, 40], 150, "2 polygon(s)"),
        ([(0, 4), (1, 2)], [400, 900], 1300, "About 100 may be counted twice"),
        ([(0, 2), (1, 3)], [100, 100], 200, "About 50 may be counted twice"),
        ([(0, 2), (0, 2)], [490, 510], 1000, "features 1 and 2"),
    ],
)
@pytest.mark.parametrize("measured", [20_000, 1])
def test_copies_and_totals_are_left_out_and_other_overlaps_named(
    tmp_path, monkeypatch, spans, counts, total, words, measured
):
    monkeypatch.setattr(overlaps, "MEASURED_PAIRS", measured)
    summary = stacked(tmp_path, spans, population=counts)
    assert summary["population"]["total"] == pytest.approx(total)
    assert warned(summary, "overlap", words)


def test_neighbours_and_slivers_are_no_news(tmp_path):
    assert not stacked(tmp_path, [(0, 2), (1.999, 4), (4, 5)], population=[9, 9, 9])["warnings"]


def test_a_total_repeated_on_each_island_is_warned_of(tmp_path):
    units = {"N03_004": ["西尾市", "西尾市", "碧南市"], "N03_007": ["23213", "23213", "23209"]}
    summary = stacked(tmp_path, [(0, 2), (3, 4), (5, 6)], population=[900, 900, 70], **units)
    assert warned(summary, "西尾市", "900 people are counted twice")


def test_the_smaller_polygons_density_holds(tmp_path):
    summary = stacked(tmp_path, [(0, 4), (1, 2)], density=[10, 1000])
    assert summary["population"]["total"] == pytest.approx(1030, rel=2e-3)


def test_the_smaller_polygons_soil_holds_and_equals_are_averaged(tmp_path):
    people = write_raster(
        tmp_path / "p.tif", np.ones((1, 4)), from_origin(5e5, 4201e3, 1e3, 1e3), UTM
    )
    shapes = [strip(1, 2), strip(0, 4), strip(3, 4), strip(3, 4)]
    soil = write_polygons(tmp_path / "s.gpkg", shapes, UTM, site=[1.0, 0.2, 0.4, 0.8])
    result = gridrisk.stack(population=people, site=soil)
    assert result.site.values[0] == pytest.approx([0.2, 1, 0.2, 0.6])
    assert warned(gridrisk.summary(result), "overlap", "smaller polygon")
