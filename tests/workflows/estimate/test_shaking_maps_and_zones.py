import json

import geopandas
import numpy as np
import pytest
import shapely
from exactextract import exact_extract
from rasterio.transform import from_origin

import gridrisk
from gridrisk import GridriskError
from tests.support import command, estimated, warned, write_polygons, write_raster

UTM = "EPSG:32645"
CELLS = from_origin(500_000, 3_010_000, 1000, 1000)
QUAKE = {"magnitude": 7, "lat": 27.15, "lon": 87.05}


@pytest.fixture
def people(tmp_path):
    return write_raster(tmp_path / "people.tif", np.full((10, 10), 1000.0), CELLS, UTM)


def box(west_km, east_km):
    return shapely.box(500e3 + west_km * 1000, 3000e3, 500e3 + east_km * 1000, 3010e3)


def test_northridge_gives_the_reference_exposure_and_pagers_toll(real_data):
    folder = real_data / "shakemap" / "northridge_1994"
    inputs = {"shakemap": folder / "grid.xml.gz", "population": folder / "population_gpw.tif"}
    summary = estimated(fatality="pager", country="XF", **inputs)
    exposure = [summary["exposure"][str(level)] for level in range(4, 9)]
    assert exposure == pytest.approx([2110775, 6989981, 6935416, 3277164, 1870196], rel=0.03)
    assert int(summary["deaths"]["expected"] / 1.197) == 18  # PAGER scales back to 1994
    corrected = estimated(fatality="pager", country="XF", vs30=folder / "vs30.tif", **inputs)
    assert corrected["deaths"] == summary["deaths"]
    assert warned(corrected, "soil was ignored")
    coarse = estimated(fatality="pager", country="XF", cell="5km", crs="EPSG:32611", **inputs)
    assert coarse["deaths"]["expected"] == pytest.approx(summary["deaths"]["expected"], rel=0.05)


def test_a_shakemap_4_grid_on_the_world_raster(real_data):
    summary = estimated(
        shakemap=real_data / "shakemap" / "tanimbar_2023" / "grid.xml.gz",
        population=real_data / "population" / "worldpop_2026_global_0p1deg.tif",
    )
    counted = sum(summary["exposure"].values()) + summary["population"]["unknown_shaking"]
    assert counted == pytest.approx(8_264_680_158, rel=1e-7)
    assert summary["event"]["magnitude"] == pytest.approx(7.6, abs=0.1)


# From esi-utils-pager 1.1.19: EmpiricalLoss.fromDefaultFatality().getLossRates(code, range(5, 10)).
PAGER_RATES = {
    "IR": [2.40555e-10, 5.36417e-06, 0.00211516, 0.0636101, 0.364169],
    "NPL": [9.58218e-08, 7.8143e-06, 0.000179065, 0.00175542, 0.00949724],
    "JP": [5.05477e-18, 6.73173e-12, 8.29509e-08, 4.63426e-05, 0.00306955],
    "TR": [3.94599e-14, 4.26731e-09, 8.24052e-06, 0.00113599, 0.0259161],
    "XF": [1.01959e-08, 1.67449e-07, 1.47068e-06, 8.37576e-06, 3.48321e-05],
}


@pytest.mark.parametrize("country", PAGER_RATES)
def test_pager_curves_equal_the_usgs_package(tmp_path, people, country):
    levels = np.tile([3, 4.49, 4.5, 6.2, 7.49, 7.5, 8.5, 9.4, 10, 11], (10, 1))
    shaking = write_raster(tmp_path / "mmi.tif", levels, CELLS, UTM)
    result = gridrisk.estimate(
        shakemap=shaking, population=people, fatality="pager", country=country
    )
    expected = [0, 0, *PAGER_RATES[country], *PAGER_RATES[country][-1:] * 3]
    assert result.deaths.values[4] / 1000 == pytest.approx(expected, rel=1e-4, abs=1e-30)
    assert "collapse" not in result


def test_pager_without_a_country_takes_the_cells_own_and_refuses_an_unknown_one(people):
    run = {"population": people, "fatality": "pager", **QUAKE}
    found, named = estimated(**run), estimated(**run, country="NP")
    assert found["models"] == named["models"]
    for key in ("expected", "low", "high"):
        assert found["deaths"][key] == pytest.approx(named["deaths"][key])
    with pytest.raises(GridriskError, match="Did you mean NP"):
        gridrisk.estimate(population=people, fatality="pager", country="Nepall", **QUAKE)


def test_people_with_unknown_shaking_are_reported_and_mapped_as_unknown(tmp_path, people):
    levels = np.full((10, 6), 8.0)
    levels[:, 0] = np.nan
    shaking = write_raster(tmp_path / "mmi.tif", levels, CELLS, UTM)
    zones = write_polygons(tmp_path / "z.gpkg", [box(1, 6), box(8, 10)], UTM, name=["in", "out"])
    result = gridrisk.estimate(shakemap=shaking, population=people)
    summary = gridrisk.summary(result)
    assert summary["population"]["unknown_shaking"] == summary["exposure"]["8"] == 50_000
    assert result.deaths[:, 0].isnull().all()
    assert warned(summary, "50,000 people", "unknown")
    assert warned(summary, "edge of the shaking map")
    printed = command("estimate", "--shakemap", shaking, "--population", people, "--zones", zones)
    assert ["out", "20,000", "unknown"] in [line.split() for line in printed.stdout.splitlines()]


def test_our_own_intensity_raster_gives_back_the_estimate(tmp_path, people):
    first = estimated(population=people, attenuation="turkey", out=tmp_path / "a", **QUAKE)
    again = estimated(
        population=people, shakemap=tmp_path / "a" / "intensity.tif", fatality="shiono-1991"
    )
    assert again["scale"] == "MSK"
    assert again["deaths"]["expected"] == pytest.approx(first["deaths"]["expected"], rel=0.01)


@pytest.mark.parametrize("value", [350.0, 0.35])
def test_acceleration_is_not_taken_for_intensity(tmp_path, people, value):
    shaking = write_raster(tmp_path / "pga.tif", np.full((10, 10), value), CELLS, UTM)
    with pytest.raises(GridriskError, match="acceleration"):
        gridrisk.estimate(shakemap=shaking, population=people)


def test_an_event_file_stands_for_the_options_which_override_it(real_data):
    event = real_data / "shakemap" / "wenchuan_2008" / "event.xml"
    from_file = estimated(event=event, density=10)
    typed = {key: from_file["event"][key] for key in ("magnitude", "lat", "lon")}
    assert typed == pytest.approx({"magnitude": 7.9, "lat": 31.0, "lon": 103.4}, abs=0.1)
    assert estimated(event=event, density=10, magnitude=7)["event"]["magnitude"] == 7


def test_zones_take_exact_fractions_and_add_up_with_outside(tmp_path, people):
    names = ["<b>[red]西", "=1+1"]
    zones = write_polygons(tmp_path / "z.gpkg", [box(0, 2.25), box(2.25, 7.5)], UTM, NAME=names)
    geopandas.read_file(zones).segmentize(100).to_crs(4326).to_frame("geometry").assign(
        NAME=names
    ).to_file(tmp_path / "z.geojson")
    for path in (zones, tmp_path / "z.geojson"):
        summary = estimated(population=people, zones=path, **QUAKE)
        found = {zone["name"]: zone["population"] for zone in summary["zones"]}
        assert found == pytest.approx(
            {names[0]: 22_500, names[1]: 52_500, "outside": 25_000}, rel=1e-5
        )
        total = sum(zone["deaths"] for zone in summary["zones"])
        assert total == pytest.approx(summary["deaths"]["expected"], rel=1e-6)
    options = [f"--{key}={value}" for key, value in QUAKE.items()]
    assert (
        names[0] in command("estimate", *options, "--population", people, "--zones", zones).stdout
    )


def test_overlapping_invalid_and_twin_zones_warn_and_count_nobody_twice(tmp_path, people):
    bow_tie = shapely.Polygon([(506e3, 3000e3), (510e3, 3010e3), (510e3, 3000e3), (506e3, 3010e3)])
    shapes = [box(0, 6), box(1, 2), bow_tie]
    zones = write_polygons(tmp_path / "z.gpkg", shapes, UTM, name=["a", "a", "b"])
    summary = estimated(population=people, zones=zones, **QUAKE)
    people_in = [zone["population"] for zone in summary["zones"]]
    assert people_in == pytest.approx([50_000, 10_000, 20_000, 20_000], rel=1e-6)
    assert warned(summary, "repaired")
    assert warned(summary, "overlap")
    assert warned(summary, "several features")


def test_a_shapefile_with_undeclared_japanese_text(tmp_path, people):
    frame = geopandas.GeoDataFrame({"名称": ["名古屋市港区"]}, geometry=[box(0, 5)], crs=UTM)
    frame.to_file(tmp_path / "z.shp", encoding="cp932")
    (tmp_path / "z.cpg").unlink()
    summary = estimated(population=people, zones=tmp_path / "z.shp", **QUAKE)
    assert summary["zones"][0]["name"] == "名古屋市港区"


def test_nepals_districts_are_whole_even_beyond_a_small_earthquakes_reach(real_data):
    raster = real_data / "population" / "npl_ppp_2020_1km_Aggregated_UNadj.tif"
    districts = real_data / "population" / "nepal_districts.geojson"
    summary = estimated(magnitude=5.5, lat=27.7, lon=85.3, population=raster, zones=districts)
    features = json.loads(districts.read_text())["features"]
    expected = [row["properties"]["sum"] for row in exact_extract(raster, features, "sum")]
    assert [zone["population"] for zone in summary["zones"][:-1]] == pytest.approx(
        expected, rel=1e-3
    )
    assert max(summary["zones"], key=lambda zone: zone["deaths"])["name"] == "KATHMANDU"
