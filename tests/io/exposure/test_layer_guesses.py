"""Which column, unit and band a layer is read by, and that each guess is stated."""

import jismesh.utils as jismesh
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pyproj import Geod
from rasterio.transform import from_origin

import gridrisk
from gridrisk.core.errors import GridriskError
from gridrisk.io.exposure.population import read_population
from gridrisk.io.exposure.population_units import named_km2, stated_km2
from gridrisk.io.files.reading import Reading
from tests.support import estimated, warned, write_polygons, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridriskWarning")

BOX = shapely.box(46, 38, 46.1, 38.1)
MILE2 = 1.609344**2


def km2(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.001))[0]) / 1e6


def read(source, unit=None, column=None):
    """The total, and all the notes as one text with "!" before each warning."""
    with Reading() as reading:
        people = read_population(source, reading, unit, column).counts.total()
    return people, " ".join(
        [*reading.notes.assumptions, *(f"!{w}" for w in reading.notes.warnings)]
    )


def table(tmp_path, text, name="t.csv"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    "name", ["POP_2020", "TOTPOP10", "pop_est", "Población", "pop", "人口2020", "Einwohner"]
)
def test_the_people_are_found_beside_an_elevation_and_named(tmp_path, name):
    people, notes = read(
        table(tmp_path, f"X,Y,Z,id,{name}\n46,38,1350,1,52000\n46.1,38.1,1420,2,8000")
    )
    assert people == 60_000
    assert f"its column '{name}'" in notes and "!" not in notes


@pytest.mark.parametrize(
    "header",
    ["Z,name", "Z,pop_65", "id,elevation", "POP_2010,POP_2020", "Z,pop_male", "Z,POP_20_24"],
)
def test_a_column_is_asked_for_where_none_is_plainly_the_people(tmp_path, header):
    with pytest.raises(GridriskError, match="`column`"):
        read(table(tmp_path, f"X,Y,{header}\n46,38,1350,5\n46.1,38.1,1420,6"))


def test_a_columns_stated_unit_is_converted_or_refused(tmp_path):
    path = table(tmp_path, "lon,lat,population (thousands),z (m)\n46,38,1.5,1350")
    assert read(path)[0] == 1500
    with pytest.raises(GridriskError, match="not a number of people"):
        read(path, column="z (m)")


def test_z_at_scattered_points_is_people_only_if_asked_for(tmp_path):
    path = table(tmp_path, "X,Y,Z\n46,38,1350\n46.1,38.1,1420")
    with pytest.raises(GridriskError, match="elevation"):
        read(path)
    assert read(path, column="Z")[0] == 2770


def test_a_count_is_preferred_to_a_density_and_checks_its_unit(tmp_path):
    path = write_polygons(
        tmp_path / "c.gpkg", [BOX], POP_2020=[5000], DENSITY=[5000 / km2(BOX) * MILE2]
    )
    assert read(path)[0] == 5000
    assert "'POP_2020' adds up to 5,000" in read(path, column="DENSITY")[1]
    people, notes = read(path, "per-mi2", "DENSITY")
    assert people == pytest.approx(5000, rel=1e-5) and "!" not in notes


@pytest.mark.parametrize(
    "name",
    [
        "pop_1km_2020",
        "M_20_24",
        "POP_M2",
        "pop_1km2",
        "pop_km_2020",
        "F_2",
        "Bihar",
        "POP_MIN",
        "pop_5_km",
        "pop_100m_2020",
    ],
)
def test_a_name_that_only_resembles_an_area_is_a_count(tmp_path, name):
    assert read(write_polygons(tmp_path / "d.gpkg", [BOX], **{name: [300]}), column=name)[0] == 300


@pytest.mark.parametrize(
    ("name", "area"),
    [
        *[
            (n, 1)
            for n in ("pop_per_km2", "PopKm2", "POP_SQKM", "hab/km²", "pop_km2_2020", "popdens")
        ],
        *[
            (n, 0.01)
            for n in ("pop_per_ha", "population (people/ha)", "density_ha", "人口密度(人/ha)")
        ],
        *[(n, MILE2) for n in ("POP_SQMI", "pop per square mile")],
    ],
)
def test_a_name_that_gives_an_area_is_a_density_and_is_stated(tmp_path, name, area):
    people, notes = read(write_polygons(tmp_path / "d.gpkg", [BOX], **{name: [30]}))
    assert people == pytest.approx(30 * km2(BOX) / area, rel=1e-5)
    assert f"'{name}' of d.gpkg was read as people per" in notes


def test_units_that_are_not_understood_are_not_taken_for_counts():
    assert [
        stated_km2(u) for u in ("people per sq ft", "people per 100 m2", "people per pixel")
    ] == [
        None,
        None,
        0,
    ]
    assert (stated_km2("persons km-2"), stated_km2("1/m2"), named_km2("M2")) == (1, 1e-6, None)


@pytest.mark.parametrize(
    ("name", "stated", "chosen", "area"),
    [
        ("XXX_pph_2020.tif", "", None, 0.01),
        ("XXX_pph_2020.tif", "", "density", 0.01),
        ("npl_pd_2020_1km.tif", "", None, 1),
        ("gpw_v4_population_density_rev11_2020_30_sec.tif", "", None, 1),
        ("a.tif", "", "per-hectare", 0.01),
        ("a.tif", "", "ha", 0.01),
        ("a.tif", "", "per-mi2", MILE2),
        ("a.tif", "thousand people per km2", None, 1e-3),
    ],
)
def test_a_rasters_density_is_per_the_area_named(tmp_path, name, stated, chosen, area):
    place = from_origin(46, 38.1, 0.01, 0.01)
    path = write_raster(tmp_path / name, np.full((10, 10), 2.0), place, units=[stated])
    people, notes = read(path, chosen)
    assert people == pytest.approx(2 * km2(BOX) / area, rel=1e-5) and "!" not in notes


def test_elevations_are_refused_by_their_unit_or_doubted_by_their_name(tmp_path):
    values, place = np.full((3, 3), 1350.0), from_origin(46, 38, 0.01, 0.01)
    with pytest.raises(GridriskError, match="not a number of people"):
        read(write_raster(tmp_path / "a.tif", values, place, units=["metre"]))
    assert (
        "!srtm_46.tif is named as elev"
        in read(write_raster(tmp_path / "srtm_46.tif", values, place))[1]
    )


@pytest.mark.parametrize(("side", "decimals"), [(20, 7), (20, 4), (3, 7)])
def test_a_lattice_of_densities_is_a_raster(tmp_path, side, decimals):
    x, y = (np.indices((side, side)).reshape(2, -1) + 0.5) / 120 + [[10], [60]]
    path = tmp_path / "xxx_pd_2020_1km_ASCII_XYZ.csv"
    pd.DataFrame({"X": x, "Y": y, "Z": 100}).round(decimals).sample(frac=1, random_state=0).to_csv(
        path, index=False
    )
    expected = 100 * km2(shapely.box(10, 60, 10 + side / 120, 60 + side / 120))
    assert read(path)[0] == read(path, "density")[0] == pytest.approx(expected, rel=1e-3)
    assert gridrisk.stack(population=path)["population"].shape == (side, side)


def test_an_implausible_result_names_how_it_was_read(tmp_path):
    path = write_polygons(tmp_path / "d.gpkg", [BOX], pop_ha=[8000])
    summary = gridrisk.summary(gridrisk.stack(population=path))
    assert warned(summary, "implausible", "'pop_ha' of d.gpkg as people per hectare")


def netcdf(path, axis, values, attrs=None, name="pop", transposed=False, **others):
    """Step n holds n + 1 people in each of 12 cells."""
    coords = {
        axis: (axis, values, attrs or {}),
        "lat": ("lat", [38.0, 38.1, 38.2], {"units": "degrees_north"}),
        "lon": ("lon", [46.0, 46.1, 46.2, 46.3], {"units": "degrees_east"}),
    }
    people = np.ones((len(values), 3, 4)) * np.arange(1, len(values) + 1)[:, None, None]
    data = xr.Dataset({name: ((axis, "lat", "lon"), people), **others}, coords)
    (data.transpose("lon", "lat", ...) if transposed else data).to_netcdf(path)
    return path


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("axis", "values", "attrs"),
    [
        ("time", pd.to_datetime(["2010-07-01", "2020-07-01", "2030-07-01"]), None),
        ("time", [349.0, 359.0, 369.0], {"units": "years since 1661-1-1 00:00:00"}),
        ("time", [0, 3600, 7200], {"units": "days since 2010-01-01", "calendar": "360_day"}),
        ("year", [2010, 2020, 2030], None),
    ],
)
def test_a_netcdf_band_is_chosen_by_its_year(tmp_path, axis, values, attrs, transposed):
    path = netcdf(tmp_path / "p.nc", axis, values, attrs, transposed=transposed)
    for source, column in ((path, "2020"), (f"{path}::2020", None), (f"{path}::pop::2020", None)):
        people, notes = read(source, column=column)
        assert people == 24 and "were not used: 2010" in notes
    assert read(path, column="3")[0] == 36
    for column in (None, "pop", "2025"):
        with pytest.raises(GridriskError, match=r"2010.*2020.*2030"):
            read(path, column=column)


def test_a_variable_and_then_its_date_are_chosen(tmp_path):
    dates = pd.to_datetime(["2020-01-01", "2020-07-01"])
    path = netcdf(tmp_path / "p.nc", "time", dates, area=(("lat", "lon"), np.ones((3, 4))))
    people, notes = read(f"{path}::pop", column="2020-7")
    assert people == 24 and "were not used: area" in notes
    with pytest.raises(GridriskError, match="2 bands that '2020' could mean"):
        read(f"{path}::pop::2020")
    with pytest.raises(GridriskError, match="several variables"):
        read(path, column="2020")
    array = xr.open_dataset(path)["pop"].rio.write_crs(4326)
    assert read(array, column="2020-07-01")[0] == 24


def test_gpws_layers_go_by_the_years_in_its_variables_name(tmp_path):
    name = "Population Count, v4.11 (2000, 2005, 2010, 2015, 2020): 2.5 arc-minutes"
    path = netcdf(tmp_path / "gpw.nc", "raster", np.arange(1, 21), name=name)
    assert read(path, column="2020")[0] == read(path, column="5")[0] == 60
    with pytest.raises(GridriskError, match=r"20 bands \(2000, 2005"):
        read(path)


def test_a_single_year_with_bounds_answers_only_to_that_year(tmp_path):
    bounds = {"time_bnds": (("time", "nv"), [[0, 365]])}
    path = netcdf(tmp_path / "p.nc", "time", [180], {"units": "days since 2020-01-01"}, **bounds)
    assert read(path)[0] == read(path, column="2020")[0] == 12
    with pytest.raises(GridriskError, match="Unknown band '2015'"):
        read(path, column="2015")


@pytest.mark.parametrize("level", [1, 2, 5000, 2000, 3, 4, 5, 6])
def test_a_mesh_of_any_size_lies_where_jismesh_puts_it(tmp_path, level):
    code = int(jismesh.to_meshcode(35.1709, 136.8815, level))
    result = gridrisk.stack(population=table(tmp_path, f"mesh,population\n{code},150"))
    (south, west), (north, east) = (jismesh.to_meshpoint(code, end, end) for end in (0, 1))
    assert result.rio.bounds() == pytest.approx((west, south, east, north), abs=1e-9)
    assert result["population"].item() == 150


def test_hundred_metre_meshes_are_tenths_of_a_kilometre_mesh(tmp_path):
    result = gridrisk.stack(population=table(tmp_path, "mesh,pop\n5236671200,1\n5236671299,2"))
    (south, west), (north, east) = (jismesh.to_meshpoint(52366712, end, end) for end in (0, 1))
    assert result.rio.bounds() == pytest.approx((west, south, east, north), abs=1e-9)
    assert warned(gridrisk.summary(result), "100 m meshes")


def test_codes_that_end_in_n_are_on_the_tokyo_datum(tmp_path):
    ground = table(tmp_path, "# CODE, JCODE, AVS, ARV\n5236671211N,15, 76,1.97", "jshis.csv")
    lat, lon = jismesh.to_meshpoint(5236671211, 0.5, 0.5)
    # The usual approximation of the shift, good to some metres in Honshu.
    moved = (
        lat - 1.0695e-4 * lat + 1.7464e-5 * lon + 4.6017e-3,
        lon - 4.6038e-5 * lat - 8.3043e-5 * lon + 0.01004,
    )
    code = int(jismesh.to_meshcode(*moved, 6))
    result = gridrisk.stack(population=table(tmp_path, f"mesh,pop\n{code},100"), vs30=ground)
    assert result["site"].item() == pytest.approx(3.47 * 0.65, abs=1e-3)
    assert "Tokyo datum" in " ".join(gridrisk.summary(result)["assumptions"])
    with pytest.raises(GridriskError, match="Tokyo datum"):
        gridrisk.stack(population=table(tmp_path, "mesh,pop\n5236671211,100"), vs30=ground)


def shares(result):
    return dict(zip(result["type"].values, result["buildings"].values[:, 0, 0], strict=True))


CODES = "code,type\nEARTH,adobe\nFRAME,rc-poor-infill\nTIMBER,wood-panel"
ROWS = [("EARTH", 100, 500, 50), ("FRAME", 10, 400, 900), ("ｔｉｍｂｅｒ", 20, 100, 50)]
NIGHT = pytest.approx({"adobe": 0.5, "rc-poor-infill": 0.4, "wood-panel": 0.1}, abs=1e-5)
PER_BUILDING = "adobe=5,rc-poor-infill=40,wood-panel=5"


@pytest.mark.parametrize("place", ["lon,lat", "mesh", "polygon"])
@pytest.mark.parametrize(
    "header",
    ["taxonomy,number,night,day", "TAXONOMY,BUILDINGS,OCCUPANTS_PER_ASSET,OCCUPANTS_PER_ASSET_DAY"],
)
def test_exposure_rows_weigh_as_much_as_their_occupants(tmp_path, place, header):
    frame = pd.DataFrame(ROWS, columns=header.split(","))
    if place == "polygon":
        path = write_polygons(tmp_path / "assets.gpkg", [BOX] * 3, **frame)
    else:
        places = {"mesh": 523667121} if place == "mesh" else {"lon": 46, "lat": 38}
        frame.assign(**places).to_csv(path := tmp_path / "assets.csv", index=False)
    layers = {"population": path, "buildings": path, "building_codes": table(tmp_path, CODES)}
    for options in ({}, {"occupants": PER_BUILDING}):
        result = gridrisk.stack(**layers, **options)
        assert shares(result) == NIGHT
        assert gridrisk.summary(result)["population"]["total"] == pytest.approx(1000)
        assert gridrisk.summary(result)["warnings"] == []
    by_day = gridrisk.stack(**layers, column=frame.columns[-1])
    assert shares(by_day)["rc-poor-infill"] == pytest.approx(0.9)
    with pytest.raises(GridriskError, match="`building_codes"):
        gridrisk.stack(population=path, buildings=path)


def test_exposure_gives_the_toll_of_its_mix(tmp_path):
    rows = "".join(f"46,38,{code},{number},{night}\n" for code, number, night, _ in ROWS)
    path = table(tmp_path, "lon,lat,type,number,night\n" + rows, "assets.csv")
    quake = {"magnitude": 7, "lat": 38, "lon": 46, "fatality": "shiono-1991", "population": path}
    own = estimated(
        **quake, buildings=path, building_codes=table(tmp_path, CODES), occupants=PER_BUILDING
    )
    mix = estimated(**quake, buildings="adobe=50,rc-poor-infill=40,wood-panel=10")
    assert own["deaths"]["expected"] == pytest.approx(mix["deaths"]["expected"], rel=1e-5)


def test_homes_and_workplaces_in_two_files_are_added(tmp_path):
    header = "lon,lat,type,night\n"
    files = [
        table(tmp_path, header + "46,38,adobe,500\n46,38,wood-panel,100", "res.csv"),
        table(tmp_path, header + "46,38,RC poor infill,400", "com.csv"),
    ]
    result = gridrisk.stack(population=files, buildings=files)
    assert (shares(result), result["population"].item()) == (NIGHT, 1000)


def test_a_places_total_on_each_of_its_rows_counts_once(tmp_path):
    rows = "523667121,adobe,50,900\n523667121,ＲＣ－Poor－Infill,40,900\n523667121,WoodPanel,10,900"
    path = table(tmp_path, "mesh,type,share,population\n" + rows)
    result = gridrisk.stack(population=path, buildings=path)
    assert (shares(result), result["population"].item()) == (NIGHT, 900)
    assert warned(gridrisk.summary(result), "1,800 more")


def test_shares_with_a_percent_sign_and_vs30_in_other_units(tmp_path):
    header = "mesh,pop,adobe (%),rc-poor-infill %,wood_panel_pct,Vs30 (km/s)\n"
    path = table(tmp_path, header + "523667121,9,50,40,10,0.076")
    result = gridrisk.stack(population=path, buildings=path, vs30=path)
    assert (shares(result), result["site"].item()) == (NIGHT, pytest.approx(3.47 * 0.65, abs=1e-3))
    with pytest.raises(GridriskError, match="km/s"):
        gridrisk.stack(population=path, vs30=table(tmp_path, "mesh,vs30\n523667121,0.3", "v.csv"))


def test_a_sites_number_is_not_its_increment(tmp_path):
    path = table(tmp_path, "mesh,pop,site,increment\n523667121,9,4,0.5")
    assert gridrisk.stack(population=path, site=path)["site"].item() == 0.5
    path = table(tmp_path, "mesh,pop,site\n523667121,9,4")
    assert warned(gridrisk.summary(gridrisk.stack(population=path, site=path)), "`site_table`")
