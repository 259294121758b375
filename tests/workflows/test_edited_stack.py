"""A stack's files are believed over its manifest, with or without the hashes in it."""

import json
import shutil

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

import gridrisk
from gridrisk.io.files.reading import Reading
from gridrisk.workflows.scenario.layers import open_layers
from tests.support import command, estimated, warned, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridriskWarning")

PLACE = from_origin(46, 38, 0.01, 0.01)
# This law is not in MMI, so the scale of the soil's increment bears on the toll.
QUAKE = {"magnitude": 7, "lat": 37.9, "lon": 46.1, "attenuation": "china-east"}


def raster(path, value, **profile):
    return write_raster(path, np.full((20, 20), value, "float32"), PLACE, **profile)


@pytest.fixture(params=["with hashes", "as first released"])
def build(request, tmp_path):
    def build(name, population=None, **layers):
        people = population or raster(tmp_path / "people.tif", 100)
        gridrisk.stack(population=people, out=tmp_path / name, **layers)
        if request.param == "as first released":
            manifest = json.loads((tmp_path / name / "stack.json").read_text())
            del manifest["sha256"]
            (tmp_path / name / "stack.json").write_text(json.dumps(manifest))
        return tmp_path / name

    return build


def toll(**options):
    return estimated(**options)["deaths"]["expected"]


def test_an_untouched_stack_keeps_its_notes_and_its_assumed_buildings(build, tmp_path):
    shaking = raster(tmp_path / "mmi.tif", 8)
    summary = estimated(stack=build("plain", vs30=300), shakemap=shaking)
    direct = toll(population=tmp_path / "people.tif", shakemap=shaking)
    assert summary["deaths"]["expected"] == pytest.approx(direct)
    notes = " ".join(summary["assumptions"])
    assert "built: people.tif states no unit" in notes and "changed" not in notes


def test_buildings_copied_into_a_stack_are_used(build, tmp_path):
    plain, wood = build("plain"), build("wood", buildings="wood-panel")
    shutil.copy(wood / "buildings.tif", plain)
    shaking = raster(tmp_path / "mmi.tif", 8)
    assert toll(stack=plain, shakemap=shaking) == toll(stack=wood, shakemap=shaking)
    assert not gridrisk.summary(gridrisk.stack(stack=plain))["buildings_assumed"]


def test_buildings_edited_in_place_or_in_python_are_used(build, tmp_path):
    plain, shaking = build("plain"), raster(tmp_path / "mmi.tif", 8)
    held = gridrisk.stack(stack=plain)
    last = np.zeros(held["buildings"].shape, "float32")
    last[-1] = 1
    held["buildings"] = held["buildings"].copy(data=last)
    with rasterio.open(plain / "buildings.tif", "r+") as file:
        file.write(last)
        expected = toll(stack=plain, buildings=file.descriptions[-1], shakemap=shaking)
    for stack in (plain, held, held.chunk()):
        assert toll(stack=stack, shakemap=shaking) == pytest.approx(expected, rel=1e-5)


def test_replaced_soil_is_in_its_own_scale(build):
    by_vs30, plain = build("a", vs30=200, buildings="brick"), build("b", buildings="brick")
    expected = toll(stack=by_vs30, **QUAKE)
    shutil.copy(by_vs30 / "site.tif", plain)
    assert toll(stack=plain, **QUAKE) == expected
    assert gridrisk.summary(gridrisk.stack(stack=plain))["site_scale"] == "MMI"
    raster(by_vs30 / "site.tif", 1)
    summary = estimated(stack=by_vs30, **QUAKE)
    assert summary["deaths"]["expected"] == pytest.approx(toll(stack=plain, site=1, **QUAKE))
    assert "Vs30 adds" not in " ".join(summary["assumptions"])


def test_a_replaced_population_has_its_own_unit_and_loses_the_old_notes(build, tmp_path):
    old = raster(tmp_path / "popdens.tif", 100)
    stack = build("a", old, buildings="adobe=3,brick=1", buildings_unit="count")
    assert warned(gridrisk.summary(gridrisk.stack(stack=stack)), "suggests a density")
    new = raster(stack / "population.tif", 2, units=["people per hectare"])
    summary, direct = (
        gridrisk.summary(gridrisk.stack(**o)) for o in ({"stack": stack}, {"population": new})
    )
    assert summary["population"]["total"] == direct["population"]["total"]
    assert not warned(summary, "suggests a density") and warned(summary, "Occupants")
    assert not warned(gridrisk.summary(gridrisk.stack(stack=stack, buildings="brick")), "Occupants")


def test_a_raster_put_beside_the_layers_is_named_as_unused(build):
    raster((stack := build("a")) / "vs30.tif", 300)
    assert warned(gridrisk.summary(gridrisk.stack(stack=stack)), "vs30.tif", "not used")


def repeated_notes(stack):
    """The assumptions that a later run repeats from the stack's manifest."""
    with Reading() as reading:
        open_layers({"stack": stack}, reading)
    return reading.notes.find("stack.when_built")


def edit_manifest(stack, **keys):
    manifest = json.loads((stack / "stack.json").read_text())
    edited = {key: value for key, value in (manifest | keys).items() if value is not None}
    (stack / "stack.json").write_text(json.dumps(edited))
    return manifest


def test_stored_notes_can_be_translated_and_take_the_callers_spelling(tmp_path):
    people = raster(tmp_path / "popdens.tif", 100)
    command("stack", "--population", people, "--vs30", 300, "--out", tmp_path / "a")
    assert "--population-unit" in edit_manifest(tmp_path / "a")["warnings"][0]
    notes = repeated_notes(tmp_path / "a")
    codes = [note.fields["note"].code for note in notes]
    assert codes == ["population.named_as_density", "population.no_unit", "soil.vs30_relation"]
    assert "`population_unit='per-km2'`" in notes[0]
    assert "popdens.tif には単位の記載がない" in notes[1].text("ja")


@pytest.mark.parametrize(
    "records", [None, 3, {"assumptions": "x"}, {"assumptions": [7, {"code": "a.b", "fields": {}}]}]
)
def test_notes_without_usable_records_are_repeated_as_text(build, records):
    stack = build("a", vs30=300)
    manifest = edit_manifest(stack, notes=records)
    assert manifest["format"] == 1 and len(manifest["assumptions"]) == 2
    expected = [f"When the stack was built: {line}" for line in manifest["assumptions"]]
    assert repeated_notes(stack) == expected


def test_the_text_of_an_edited_note_outranks_its_record(tmp_path):
    gridrisk.stack(population=raster(tmp_path / "people.tif", 100), vs30=300, out=tmp_path / "a")
    kept = edit_manifest(tmp_path / "a")["assumptions"][1]
    edit_manifest(tmp_path / "a", assumptions=[kept, "Checked against the census."])
    notes = [note.fields["note"] for note in repeated_notes(tmp_path / "a")]
    assert notes == [kept, "Checked against the census."]
    assert notes[0].code == "soil.vs30_relation"
