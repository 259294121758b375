"""A new consequence needs a model, a registry entry and a map layer, and nothing else."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import gridrisk
from gridrisk import loss
from gridrisk.loss import consequences
from gridrisk.loss.consequences import DamageRates
from gridrisk.results import layer_registry
from gridrisk.results.legends import BLUE, Style, Words, graded
from tests.support import command, estimated

# Synthetic rates, for this test only.
RATES = {"heavy": 0.05, "partial-collapse": 0.2, "collapse": 0.4}
MIX = {"adobe": 70, "brick": 30}
QUAKE = {"magnitude": 7, "lat": 38, "lon": 46.3, "density": 100, "buildings": MIX}
QUAKE |= {"attenuation": "iran", "fatality": "shiono-1991"}


@pytest.fixture
def injured(monkeypatch):
    error = {"log10_mean": 0, "log10_sd": 0.5}
    model = DamageRates(
        name="injured",
        counts_people=True,
        source="synthetic",
        provenance="assumed",
        rates=RATES,
        error=error,
    )
    style = Style(Words("Injured people", "負傷者数"), layer_registry.PEOPLE, graded((1, 10), BLUE))
    layer = layer_registry.MapLayer("people per {cell}", "Injured people", style)
    monkeypatch.setattr(consequences, "CONSEQUENCES", [*consequences.CONSEQUENCES, model])
    monkeypatch.setitem(layer_registry.LAYERS, "injured", layer)


def test_the_kernel_gives_what_the_public_damage_states_give(injured):
    result = gridrisk.estimate(**QUAKE, cell="1km")
    states = loss.damage_states_pct(result["intensity"], MIX, scale="MMI")
    rate = sum(rate * states.sel(damage_state=name) for name, rate in RATES.items()) / 100
    wanted = float((rate * result["population"]).sum())
    total = gridrisk.summary(result)["injured"]
    assert total["expected"] == pytest.approx(wanted, rel=0.01)
    assert total["expected"] == pytest.approx(float(result["injured"].sum()), rel=1e-5)
    assert total["high"] == pytest.approx(total["expected"] * 10**0.5, rel=0.05)


def test_deaths_do_not_change_when_a_consequence_is_added(request):
    alone = gridrisk.estimate(**QUAKE)
    request.getfixturevalue("injured")
    np.testing.assert_array_equal(gridrisk.estimate(**QUAKE)["deaths"], alone["deaths"])


def test_every_output_follows(injured, tmp_path):
    zones = gpd.GeoDataFrame({"name": ["all"]}, geometry=[shapely.box(42, 35, 51, 41)], crs=4326)
    result = gridrisk.estimate(**QUAKE, zones=zones, out=tmp_path / "out")
    total, out = gridrisk.summary(result)["injured"]["expected"], tmp_path / "out"
    assert gridrisk.zones(result)["injured"][0] == pytest.approx(total, rel=1e-3)
    assert "injured" in gpd.read_file(out / "results.gpkg", layer="zones")
    with rasterio.open(out / "injured.tif") as raster:
        assert np.nansum(raster.read(1)) == pytest.approx(total, rel=1e-4)
    assert (out / "injured.qml").is_file() and (out / "injured.png").is_file()
    for name in ("project.qgs", "report.html"):
        assert "Injured people" in (out / name).read_text(encoding="utf-8")
    printed = command("estimate", "--magnitude", 7, "--lat", 38, "--lon", 46.3).stdout
    assert "Injured: " in printed


def test_a_model_without_damage_states_leaves_it_out_and_says_so(injured):
    summary = estimated(**QUAKE | {"fatality": "shiono-1995"})
    assert "injured" not in summary
    assert any("injured" in note for note in summary["assumptions"])
