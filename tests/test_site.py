"""The manual builds with no broken link and no undocumented public name."""

import json
import re
import runpy
from pathlib import Path

import griffe
import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build(load_config(str(ROOT / "mkdocs.yml"), site_dir=str(folder)))  # strict, so any warning raises
    return folder


def test_the_search_finds_the_prose_the_api_and_the_commands(site):
    titles = {
        entry["title"] for entry in json.loads((site / "search/search_index.json").read_bytes())["docs"]
    }
    assert {"Glossary", "Neurogram", "run_recipe", "aurfront analyze rate-level"} <= titles


def test_pages_load_nothing_from_elsewhere(site):
    for page in site.rglob("*.html"):
        assert not re.search(r"<(script|link|img)\b[^>]*=\"(https?:)?//", page.read_text("utf-8")), page


def test_what_is_undocumented_is_named():
    source = '''
def bare(x): ...
def partly(waveform, level_db):
    """Scale a waveform."""
class Whole:
    """It takes a size."""
    def __init__(self, size): ...
    def method(self): ...
    def _private(self): ...
'''
    undocumented = runpy.run_path(str(ROOT / "tools/manual.py"))["undocumented"]
    with griffe.temporary_visited_module(source, module_name="m") as module:
        assert [fault for member in module.members.values() for fault in undocumented(member)] == [
            "m.bare has no docstring",
            "m.partly does not describe level_db",
            "m.Whole.method has no docstring",
        ]
