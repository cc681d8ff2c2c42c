"""Every public function and class is documented, and the examples in the docstrings run."""

import doctest
import importlib
import inspect
import shutil

import numpy
import pandas
import pytest

PACKAGES = {
    name: importlib.import_module(name) for name in ("lumaframes", "siti", "cambi", "scoring", "clipgauge")
}
PUBLIC = {
    f"{name}.{member}": found
    for name, package in PACKAGES.items()
    for member in package.__all__
    if callable(found := getattr(package, member))
}
FUNCTIONS = {name: found for name, found in PUBLIC.items() if inspect.isfunction(found)}


def test_every_public_name_has_a_docstring_of_its_own():
    assert [
        name
        for name, found in PUBLIC.items()
        if not found.__doc__ or found.__doc__.startswith(f"{found.__name__}(")
    ] == []


def test_every_public_function_has_an_example():
    assert [name for name, found in FUNCTIONS.items() if ">>>" not in found.__doc__] == []


def test_every_argument_is_explained():
    explained = {name: found.__doc__.partition(">>>")[0] for name, found in FUNCTIONS.items()}
    assert [
        f"{name}: {argument}"
        for name, found in FUNCTIONS.items()
        for argument in inspect.signature(found).parameters
        if argument not in explained[name]
    ] == []


@pytest.mark.parametrize(
    "name", [name for name, found in PUBLIC.items() if ">>>" in inspect.getsource(found)]
)
def test_examples_run(name, sample_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(sample_files, tmp_path / "work"))
    names = PACKAGES | {"numpy": numpy, "np": numpy, "pandas": pandas, "pd": pandas}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=names):
        runner.run(example)
    assert runner.tries and not runner.failures
