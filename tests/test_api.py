"""docs/api.md lists every public name, with the signature that it has."""

import ast
import inspect
import re

import pytest
from helpers import ROOT

import explorer

PAGE = (ROOT / "docs/api.md").read_text(encoding="utf-8")
DOCUMENTED = dict(re.findall(r"^### `([\w.]+)`\n\n```text\n(.*?)\n```", PAGE, re.DOTALL | re.MULTILINE))


def without_annotations(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])


def normalised(signature):
    return ast.unparse(ast.parse(f"def {signature}: ..."))


def test_the_page_has_every_public_name_and_no_other():
    headings = re.findall(r"^### `(\w+)`$", PAGE, re.MULTILINE)
    assert sorted(headings) == sorted(explorer.__all__)


@pytest.mark.parametrize("name", sorted({*explorer.__all__, "Fleet.read"} - {"ModelWarning"}))
def test_a_signature_is_that_of_the_code(name):
    function = explorer.Fleet.read if name == "Fleet.read" else getattr(explorer, name)
    short = name.removeprefix("Fleet.")
    shown = DOCUMENTED[name].removeprefix("Fleet.")
    assert normalised(shown) == normalised(f"{short}{without_annotations(function)}")
