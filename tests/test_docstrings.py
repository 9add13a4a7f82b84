"""Every example in a docstring runs, in an empty folder, with its module's names and ``np`` at hand."""

import doctest
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import aurfront

ROOT = Path(aurfront.__file__).parent
MODULES = [
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("aurfront.features.registry._registered", {})
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.testmod(import_module(module), extraglobs={"np": np}, optionflags=flags).failed == 0
