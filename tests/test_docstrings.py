"""Every public name has a NumPy-style docstring, and every example in a docstring runs."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import gridrisk
from gridrisk import hazard, loss

ROOT = Path(gridrisk.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
PUBLIC = {
    f"{package.__name__}.{name}": found
    for package in (gridrisk, hazard, loss)
    for name in package.__all__
    if callable(found := getattr(package, name))
    and not (inspect.isclass(found) and issubclass(found, Exception))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_and_describes_each_parameter(name):
    found = PUBLIC[name]
    text = inspect.getdoc(found)
    assert "Examples\n--------\n" in text
    assert found.__module__ in WITH_EXAMPLES
    if inspect.isfunction(found):
        assert "Returns\n-------\n" in text
        entries = [line.split(" : ")[0] for line in text.splitlines() if " : " in line]
        described = {word for entry in entries for word in entry.split(", ")}
        assert set(inspect.signature(found).parameters) <= described


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    # Each example starts with no names and in an empty folder, as a reader's would.
    for example in doctest.DocTestFinder().find(import_module(module), globs={}):
        (tmp_path / example.name).mkdir()
        monkeypatch.chdir(tmp_path / example.name)
        runner.run(example)
    assert runner.tries
    assert not runner.failures
