"""How a model is named never changes which models run, nor their toll."""

import zipfile
from pathlib import Path

import pytest

import gridrisk
from gridrisk import GridriskError
from gridrisk.io.config.models import built_in
from gridrisk.io.files.reading import Reading
from gridrisk.workflows.scenario.model_choice import choose
from tests.support import command, command_json, estimated, warned

TABRIZ = {"magnitude": 7.1, "lat": 38, "lon": 46.3, "time": "2020-06-01T23:00Z"}
KINDS = ("attenuation", "collapse", "fatality")


def chosen(country=None, on_map=False, **named):
    with Reading() as reading:
        models = choose(named | {"country": country}, reading, on_map)
    return models, reading.notes


def copy_of(kind, name, folder, old="", new=""):
    text = built_in(kind)[name].read_text(encoding="utf-8")
    assert old in text
    path = folder / f"my-{kind}.toml"
    path.write_text(text.replace(old, new), encoding="utf-8")
    return path


def spellings(name):
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in name)
    return [
        name.title(),
        f" {name.upper()} ",
        wide,
        name.replace("-", "_"),
        name.replace("-", " "),
        Path(name),
    ]


@pytest.mark.parametrize("option", ["--attenuation", "--collapse", "--fatality"])
def test_the_default_model_with_a_capital_gives_the_default_toll(option):
    quake = [part for key, value in TABRIZ.items() for part in (f"--{key}", value)]
    summary = command_json("estimate", *quake, option, "Calibrated")
    assert summary["deaths"]["expected"] == pytest.approx(42_423, rel=0.02)
    assert summary["warnings"] == []


@pytest.mark.parametrize("on_map", [False, True])
@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in KINDS for name in built_in(kind)]
)
def test_any_spelling_the_file_and_a_copy_choose_alike(tmp_path, kind, name, on_map):
    plain, said = chosen(on_map=on_map, **{kind: name})
    file = built_in(kind)[name]
    for source in [*spellings(name), file, str(file), copy_of(kind, name, tmp_path)]:
        models, notes = chosen(on_map=on_map, **{kind: source})
        assert models.default is None
        for ours, theirs in zip(vars(models).values(), vars(plain).values(), strict=True):
            assert type(ours) is type(theirs)
            assert ours is None or ours.same_as(theirs)
        assert models.fatality.unvalidated == plain.fatality.unvalidated
        assert len(notes.warnings) == len(said.warnings)


def test_a_copy_of_pager_takes_each_countrys_curve_until_it_is_edited(tmp_path):
    by_name = estimated(**TABRIZ, fatality="pager")["deaths"]
    assert estimated(**TABRIZ, fatality=copy_of("fatality", "pager", tmp_path))["deaths"] == by_name
    edited = copy_of("fatality", "pager", tmp_path, "theta = 14.5715", "theta = 13")
    assert warned(estimated(**TABRIZ, fatality=edited), "one curve for all countries")
    assert "`country` has no effect" in chosen("IR", fatality=edited)[1].warnings[0]


def test_an_edited_copy_is_not_passed_off_as_the_built_in_model(tmp_path):
    law = copy_of("attenuation", "calibrated", tmp_path, "c0 = 1.69613", "c0 = 2.5")
    models, notes = chosen(attenuation=law)
    assert (models.law.c0, models.fatality.name) == (2.5, "shiono-1991")
    assert "my-attenuation.toml is called 'calibrated', but differs" in notes.assumptions[0]
    assert "fitted together with its own fatality model" in notes.warnings[0]


@pytest.mark.parametrize("spelling", ["Calibrated", " CALIBRATED", "ｃａｌｉｂｒａｔｅｄ"])
def test_companions_may_be_spelt_any_way(tmp_path, spelling):
    mine = copy_of("fatality", "calibrated", tmp_path, 'n = "calibrated"', f'n = "{spelling}"')
    mine.write_text(
        mine.read_text("utf-8").replace('se = "calibrated"', f'se = "{spelling}"'), "utf-8"
    )
    (models, notes), default = chosen(fatality=mine), chosen()[0]
    assert (models.law, models.collapse, notes.warnings) == (default.law, default.collapse, [])
    assert not models.fatality.unvalidated
    assert not any("differs" in line for line in notes.assumptions)


def test_names_inside_a_file_may_be_spelt_any_way(tmp_path):
    (tmp_path / "c.toml").write_text(
        'kind = "Collapse"\nformula = "Damage_Score"\nscale = "msk-64"\nprovenance = "Assumed"\n'
        'sd = 0.3\ntypes."Wood Panel" = { im = 9.75, iu = 12 }\n'
    )
    curve = chosen(collapse=tmp_path / "c.toml")[0].collapse
    assert (curve.formula, curve.scale, list(curve.types)) == (
        "damage-score",
        "MSK",
        ["wood-panel"],
    )
    lower = copy_of("fatality", "calibrated", tmp_path, "\nIR = ", "\nir = ")
    assert chosen(fatality=lower)[0].fatality.countries["IR"] == 1.804
    twice = copy_of("fatality", "calibrated", tmp_path, "\nIR = ", "\nir = 0\nIR = ")
    with pytest.raises(GridriskError, match="'IR' in two spellings"):
        chosen(fatality=twice)


@pytest.mark.parametrize("country", ["nz", " NZL ", "ＮＺ", "new_zealand", "NEW  ZEALAND"])
def test_a_country_may_be_spelt_any_way(country):
    assert chosen(country, fatality="PAGER")[0] == chosen("NZ", fatality="pager")[0]


def test_a_file_with_a_built_in_name_is_never_taken_or_passed_over_in_silence(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    copy_of("attenuation", "iran", tmp_path).rename("china")
    for source, d, used in (("china", 7, "built-in one"), (Path("china"), 20, "file")):
        models, notes = chosen(attenuation=source)
        assert models.law.d == d
        assert f"the {used} was used" in notes.warnings[0]
    with pytest.raises(GridriskError, match="does not exist"):
        chosen(attenuation="china.toml")


def test_a_fatality_model_in_a_zip_finds_its_companion_there(tmp_path):
    with zipfile.ZipFile(tmp_path / "fit.zip", "w") as archive:
        archive.writestr("c.toml", 'formula = "power"\nscale = "MMI"\ni0 = 6\ni100 = 10\nn = 1')
        archive.writestr(
            "f.toml",
            'formula = "collapse-power"\nscale = "MMI"\ncollapse = "c.toml"\nn = 1\nf100 = 9',
        )
    assert chosen(fatality=f"{tmp_path}/fit.zip::f.toml")[0].collapse.i100 == 10


@pytest.mark.parametrize(
    ("kind", "name", "old", "new", "words"),
    [
        ("fatality", "calibrated", "\nGB = ", "\nUK = ", "countries.UK"),
        ("fatality", "calibrated", "[spread]", "[error]\nlog10_sd = 1\n[spread]", "model: error"),
        ("collapse", "shiono-1991", "[valid]", "[valid]\ndepth_km = [0, 9]", "valid.depth_km"),
        ("attenuation", "iran", "[0, 200]", "[10, 200]", "lower limit of valid.distance_km"),
        ("fatality", "shiono-1995", "f100 = 30.1", "f100 = 0.301", "write 30.1"),
    ],
)
def test_a_key_that_is_idle_or_implausible_is_named(tmp_path, kind, name, old, new, words):
    warnings = chosen(**{kind: copy_of(kind, name, tmp_path, old, new)})[1].warnings
    assert [text for text in warnings if words in text]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fatality": "xia-2022", "collapse": "shiono-1991"}, "`collapse` changes none"),
        ({"country": "IR"}, "`country` has no effect"),
        ({"attenuation": "iran", "azimuth": 30}, "`azimuth` has no effect"),
        ({"azimuth": 30, "axis_ratio": 1}, "`azimuth` has no effect"),
        ({"attenuation": "iran", "collapse": "calibrated"}, "with its own fatality model"),
    ],
)
def test_an_option_that_the_models_ignore_is_named(options, words):
    assert warned(estimated(**TABRIZ, **options), words)


def test_the_list_of_models_takes_any_spelling(tmp_path):
    assert list(gridrisk.models("Shiono_1991", kind="COLLAPSE")["name"]) == ["shiono-1991"]
    done = command("models", copy_of("attenuation", "iran", tmp_path), "--kind", "collapse")
    assert "--kind has no effect" in done.stderr
