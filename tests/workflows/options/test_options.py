import inspect
from typing import Annotated, Unpack

import pytest
import typer
from typer.testing import CliRunner

import gridrisk
from gridrisk import GridriskError
from gridrisk.cli.command import Command
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.groups import FolderOptions
from gridrisk.workflows.options.verb import verb

VERBS = [name for name in gridrisk.__all__ if hasattr(getattr(gridrisk, name), "__wrapped__")]
ARGUMENTS = [
    (name, argument)
    for name in VERBS
    for argument in inspect.signature(getattr(gridrisk, name)).parameters
]
# Values of the right type. The check of types comes first, so none of them is ever read.
REQUIRED = {"lat": 0, "lon": 0, "pga": 100}


def test_every_command_is_a_verb_with_declared_options():
    others = {"GridriskError", "GridriskWarning", "__version__", "hazard", "loss"}
    assert set(gridrisk.__all__) - set(VERBS) == others | {"meshes", "summary", "zones"}


@pytest.mark.parametrize(("name", "argument"), ARGUMENTS)
def test_a_wrong_type_is_refused_by_its_python_name(name, argument):
    function = getattr(gridrisk, name)
    parameters = inspect.signature(function).parameters.values()
    needed = {p.name: REQUIRED.get(p.name, "absent") for p in parameters if p.default is p.empty}
    with pytest.raises(GridriskError, match=f"`{argument}` cannot be of type object"):
        function(**needed | {argument: object()})


def test_a_misspelt_argument_gets_a_suggestion():
    with pytest.raises(TypeError, match="Did you mean 'magnitude'"):
        gridrisk.estimate(magnitud=7)


class Options(FolderOptions, total=False):
    wind_m_s: Annotated[kinds.Number, kinds.Option("Fire", "The wind's speed.", "N", default=3)]


@verb()
def burn(**options: Unpack[Options]):
    """Parameters
    ----------
    **options
    """
    return options


def test_one_declaration_serves_python_the_docstring_and_the_command_line():
    assert burn()["wind_m_s"] == 3
    assert "wind_m_s" in inspect.signature(burn).parameters
    assert "wind_m_s : float, optional\n    The wind's speed." in burn.__doc__
    app, calls = typer.Typer(), []
    command = Command("burn", "", Options, action=lambda as_json, **v: calls.append(burn(**v)))
    app.command()(command.callback())
    assert CliRunner().invoke(app, ["--wind-m-s", "8"]).exit_code == 0
    assert calls == [{"overwrite": False, "wind_m_s": 8.0}]
