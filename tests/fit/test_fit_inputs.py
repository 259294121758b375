"""What the fits say of their options, and of the columns, units and scales of their tables."""

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import gridrisk
from gridrisk import GridriskError
from gridrisk.core import limits
from gridrisk.fit.mortality import xia_table
from gridrisk.loss.kernels import gridded
from tests.fit.test_fatality import EVEN, SQUARES, TANGSHAN, fitted, tolls
from tests.support import warned, write_polygons, write_raster

LEVELS = np.arange(6, 11.1, 0.5)
PERCENT = 100 * ((LEVELS - 4.29) / (11.23 - 4.29)) ** 3.11  # Shiono 1995, eq. 8


def collapse(columns, **options):
    return gridrisk.summary(gridrisk.fit_collapse(pd.DataFrame(columns), samples=0, **options))


def mortality(frame, **options):
    return gridrisk.summary(gridrisk.fit_mortality(frame, samples=0, **options))


def assumed(summary, *words):
    return warned({"warnings": summary["assumptions"]}, *words)


@pytest.fixture(scope="module")
def xia():
    return xia_table()[["event", "magnitude", "intensity", "rate"]]


@pytest.mark.parametrize(
    ("column", "factor"), [("collapse_pct", 1), ("Collapse (%)", 1), ("collapse (fraction)", 0.01)]
)
def test_collapse_rates_are_read_in_their_stated_unit(column, factor):
    summary = collapse({"intensity": LEVELS, column: PERCENT * factor})
    assert (summary["i0"], summary["i100"], summary["n"]) == pytest.approx(
        (4.29, 11.23, 3.11), 1e-3
    )
    assert summary["warnings"] == []


@pytest.mark.parametrize(
    ("column", "scale"),
    [
        ("MMI", "MMI"),
        ("Intensity (MMI)", "MMI"),
        ("ems98", "EMS-98"),
        ("烈度", "CSIS"),
        ("intensity", "MSK"),
    ],
)
def test_the_scale_comes_from_the_columns_name_and_is_stated(column, scale):
    summary = collapse({column: LEVELS, "collapse_pct": PERCENT, "village": "a"})
    assert summary["scale"] == scale
    assert assumed(summary, f"intensities are in {scale}")
    assert assumed(summary, "not used", "'village'")


def test_the_scale_option_picks_its_column_or_is_warned_of():
    both = {"mmi": LEVELS - 1, "msk": LEVELS, "collapse_pct": PERCENT}
    assert collapse(both, scale="ｍｓｋ")["i100"] == pytest.approx(11.23, abs=0.01)
    assert warned(collapse({"mmi": LEVELS, "collapse_pct": PERCENT}, scale="MSK"), "names MMI")


def test_jma_intensities_are_refused_by_name_and_doubted_by_value():
    jma = np.linspace(5, 7, len(LEVELS))
    with pytest.raises(GridriskError, match="JMA"):
        collapse({"震度": jma, "collapse_pct": PERCENT})
    assert warned(collapse({"intensity": jma, "collapse_pct": PERCENT}), "JMA")
    assert not warned(collapse({"intensity": jma, "collapse_pct": PERCENT}, scale="MMI"), "JMA")


def test_rows_that_a_type_leaves_out_are_counted():
    types = ["Adobe"] * 8 + ["brick", "brick", "adob"]
    summary = collapse(
        {"msk": LEVELS, "collapse_pct": PERCENT, "type": types}, building_type="ADOBE"
    )
    assert summary["count"] == 8
    assert warned(summary, "1 row(s)", "'adob'")
    assert assumed(summary, "2 row(s) of other types")


def test_death_rates_in_percent_are_converted_if_stated_and_doubted_if_not(xia):
    plain = mortality(xia)
    assert not warned(plain, "percentages")
    assert assumed(plain, "deaths per person")
    percent = xia.assign(rate=100 * xia["rate"])
    stated = mortality(percent.rename(columns={"rate": "Rate (%)"}))
    assert stated["log_linear"]["a"] == pytest.approx(plain["log_linear"]["a"])
    assert warned(mortality(percent[percent["rate"] <= 1]), "are they percentages")
    with pytest.raises(GridriskError, match=r"call it 'rate \(%\)'"):
        mortality(percent)


def test_an_earthquakes_name_may_be_spelt_in_several_ways(xia):
    names = [name.upper() if row % 2 else name for row, name in enumerate(xia["event"])]
    assert mortality(xia.assign(event=names))["events"] == mortality(xia)["events"]


def test_earthquakes_with_no_name_are_not_all_taken_as_one(xia):
    assert (
        mortality(xia.assign(event=""))["events"] == mortality(xia.drop(columns="event"))["events"]
    )
    merged = xia.assign(event=xia["event"].mask(xia["event"].duplicated(), ""))
    assert assumed(mortality(merged), "the earthquake above it")


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    """Zones whose tolls follow n = 2.2 and F100 = 18, and those tolls."""
    return tolls(tmp_path_factory.mktemp("known"), EVEN)


@pytest.mark.parametrize("other", ["Ward 5", "WARD 5", "Ｗａｒｄ　５"])
def test_a_toll_that_is_copied_to_each_part_of_a_zone_counts_once(tmp_path, known, other):
    west, south, east, north = SQUARES[5].bounds
    middle = (west + east) / 2
    shapes = [*SQUARES, shapely.box(middle, south, east, north)]
    shapes[5] = shapely.box(west, south, middle, north)
    names = [*(f"Ward {number}" for number in range(len(SQUARES))), other]
    zones = write_polygons(tmp_path / "z.gpkg", shapes, name=names, deaths=[*known[1], known[1][5]])
    summary = fitted(zones, **EVEN)
    assert (summary["n"], summary["f100"]) == pytest.approx((2.2, 18), rel=1e-3)
    assert len(summary["zones"]) == len(SQUARES)
    assert warned(summary, "'Ward 5'", "counts once")
    assert not warned(summary, "listed apart")
    write_polygons(zones, shapes, name=names, deaths=[*known[1], np.nan])
    assert warned(fitted(zones, **EVEN), "Only some of the features named 'Ward 5'")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "`buildings` has no effect"),
        ({"seed": 0}, "`seed` has no effect"),
        ({"fatality": "shiono-1991", "collapse": "shiono-1995"}, "`fatality` has no effect"),
        ({"anchor": "０.９：０.０２", "residual": "Rates"}, "fractions"),
    ],
)
def test_fit_fatality_names_an_idle_or_implausible_option(known, options, words):
    assert warned(fitted(known[0], **EVEN, **options), words)


def test_an_option_that_every_earthquake_overrides_is_named(known):
    summary = fitted([{"zones": known[0], "magnitude": 7.8}], **EVEN | {"magnitude": 6})
    assert warned(summary, "`magnitude` has no effect")


def test_tiles_of_people_and_soil_are_joined_in_a_list_of_earthquakes(tmp_path):
    for side, west in (("west", 117.4), ("east", 118.2)):
        corner, ones = Affine(0.02, 0, west, 0, -0.02, 40.2), np.ones((60, 40), "float32")
        write_raster(tmp_path / f"{side}.tif", 900 * ones, corner)
        write_raster(tmp_path / f"{side}-site.tif", (west - 118) * ones, corner)
    layers = {
        "population": [tmp_path / "west.tif", tmp_path / "east.tif"],
        "site": [tmp_path / "west-site.tif", tmp_path / "east-site.tif"],
    }
    zones = tolls(tmp_path, TANGSHAN | layers)[0]
    (tmp_path / "list.toml").write_text(
        '[[earthquake]]\nzones = "z.geojson"\npopulation = ["west.tif", "east.tif"]\n'
        'site = ["west-site.tif", "east-site.tif"]'
    )
    for summary in (
        fitted(zones, **TANGSHAN, **layers),
        fitted(tmp_path / "list.toml", **TANGSHAN),
    ):
        assert (summary["n"], summary["f100"]) == pytest.approx((2.2, 18), rel=1e-3)
        assert len(summary["zones"]) == len(SQUARES)


def test_a_grid_too_large_for_memory_is_refused_before_any_shaking(known, monkeypatch):
    monkeypatch.setattr(limits, "GRID_CELLS_IN_MEMORY", 1000)
    monkeypatch.setattr(gridded, "losses", lambda *_, **__: pytest.fail("the shaking ran"))
    with pytest.raises(GridriskError, match="past the limit of 1,000"):
        fitted(known[0], **EVEN)
