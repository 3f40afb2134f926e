"""`help` explains every public name. pytest runs the examples as doctests."""

import inspect
import re

import pytest

import ameskit as ak

PUBLIC = {
    f"{module.__name__.rpartition('.')[2]}.{name}": getattr(module, name)
    for module in (ak, ak.measures, ak.plots)
    for name in module.__all__
    if callable(getattr(module, name))
}
PUBLIC |= {f"Case.{name}": getattr(ak.Case, name) for name in ("vary", "add", "remove", "table")}
CALLED = [name for name in PUBLIC if not name.endswith(("Error", "Warning", ".Learner"))]


@pytest.mark.parametrize("name", PUBLIC)
def test_there_is_an_example(name):
    assert ">>> " in PUBLIC[name].__doc__


@pytest.mark.parametrize("name", CALLED)
def test_the_arguments_and_the_result_are_explained(name):
    doc, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    explained = re.findall(r"^    (\w+): \S", doc.partition("\nReturns:")[0], re.MULTILINE)
    assert explained == [each for each in signature.parameters if each != "self"]
    assert "\nReturns:\n" in doc
    assert not re.search(r"collections\.abc|typing\.|numpy\.|xarray\.|pathlib\.", str(signature))
