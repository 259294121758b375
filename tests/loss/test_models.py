"""A model is the same as a name, a file, an object, a dict and the result of a fit."""

import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk import GridriskError, loss
from gridrisk.io.config.model_writer import model_text
from tests.support import estimated

QUAKE = {"magnitude": 7, "lat": 30, "lon": 100, "density": 50, "buildings": "adobe=60,brick=40"}
QUAKE |= {"cell": "20km"}
FORMS = {
    "object": loss.load_model,
    "pickled": lambda name, kind: pickle.loads(pickle.dumps(loss.load_model(name, kind))),
    "dumped": lambda name, kind: loss.load_model(name, kind).model_dump(),
    "keys": lambda name, kind: (
        {"name": name} | tomllib.loads(gridrisk.models(name, kind=kind)["toml"][0])
    ),
    "listed": lambda name, kind: gridrisk.models(name, kind=kind),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_built_in_model_survives_every_form(form):
    for kind, name in gridrisk.models()[["kind", "name"]].values:
        model, again = loss.load_model(name, kind), loss.load_model(FORMS[form](name, kind))
        assert again.model_dump() == model.model_dump()


@pytest.mark.parametrize("form", ["object", "dumped", "listed"])
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("attenuation", "calibrated"),
        ("attenuation", "china-east"),
        ("collapse", "shiono-1995"),
        ("fatality", "calibrated"),
        ("fatality", "pager"),
    ],
)
def test_an_estimate_does_not_depend_on_the_form(form, kind, name):
    named, given = (estimated(**QUAKE, **{kind: m}) for m in (name, FORMS[form](name, kind)))
    for key in ("deaths", "models", "warnings", "assumptions"):
        assert given[key] == named[key]
    assert len(given["inputs"][kind]["sha256"]) == 64


def test_a_fit_serves_as_its_file_does(tmp_path):
    levels = np.arange(6.0, 11)
    rates = 100 * ((levels - 5) / 6) ** 2
    table = pd.DataFrame({"intensity": levels, "collapse_pct": rates})
    fit = gridrisk.fit_collapse(table, samples=0, out=tmp_path / "fit")
    assert loss.collapse_rate_pct(levels, scale="MSK", collapse=fit) == pytest.approx(rates, 1e-3)
    in_memory, on_disk = (
        estimated(**QUAKE, collapse=m) for m in (fit, tmp_path / "fit/collapse.toml")
    )
    assert in_memory["deaths"] == on_disk["deaths"]
    assert in_memory["inputs"]["collapse"]["sha256"] == on_disk["inputs"]["collapse"]["sha256"]
    with pytest.raises(GridriskError, match="where one of fatality is needed"):
        estimated(**QUAKE, fatality=fit)


def test_a_loaded_model_still_finds_the_curves_beside_its_file(tmp_path):
    (tmp_path / "c.toml").write_text('formula = "power"\nscale = "MMI"\ni0 = 6\ni100 = 10\nn = 1')
    (tmp_path / "f.toml").write_text(
        'formula = "collapse-power"\nscale = "MMI"\ncollapse = "c.toml"\nn = 1\nf100 = 10'
    )
    model = loss.load_model(tmp_path / "f.toml")
    assert loss.fatality_rate_pct(8, scale="MMI", fatality=model) == pytest.approx(5)
    assert isinstance(model, loss.Fatality)


def test_editing_a_loaded_model_does_not_change_the_built_in_one():
    before = model_text(loss.load_model("shiono-1991", "fatality"))
    edited = loss.load_model("shiono-1991", "fatality")
    edited.f100["adobe"] = 30
    assert model_text(loss.load_model("shiono-1991", "fatality")) == before
    rates = [
        loss.fatality_rate_pct(9, "adobe", scale="MSK", fatality=m) for m in (edited, "shiono-1991")
    ]
    assert rates[0] == pytest.approx(2 * rates[1])


def test_an_object_is_checked_as_a_file_is():
    wrong = loss.load_model("shiono-1995", "collapse").model_copy(update={"n": -1})
    with pytest.raises(GridriskError, match="'n'"):
        estimated(**QUAKE, collapse=wrong)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["shiono-1991"], "Give `kind` as 'collapse' or 'fatality'"),
        (["iran", "collapse"], "Unknown collapse model"),
        (["iran", "hazard"], "Unknown kind of model"),
        ([None], "`model` cannot be None"),
        ([3], "not int"),
        (["absent.toml"], "cannot be read"),
        ([{"scale": "MMI"}], "'kind' or a known 'formula'"),
        ([{"formula": "power", "scale": "MMI"}], "'i0' is missing"),
        ([pd.DataFrame({"a": [1]})], "does not hold one model"),
    ],
)
def test_what_is_no_model_is_refused(arguments, message):
    with pytest.raises(GridriskError, match=message):
        loss.load_model(*arguments)


def test_a_model_of_another_kind_is_refused():
    with pytest.raises(GridriskError, match="not a model of collapse"):
        estimated(**QUAKE, collapse=loss.load_model("iran"))
