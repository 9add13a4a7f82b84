"""The front ends that a recipe can name: built in, installed, defined in it, or passed from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from aurfront.errors import InputError, unknown
from aurfront.experiment.recipe.schema import Recipe, Sweep
from aurfront.features import FrontEnd, front_end_names, get_front_end, register_front_end

_ENTRY_POINT_GROUP = "aurfront.front_ends"


@cache
def load_installed() -> None:
    """Register the front ends that installed packages offer, and with them their sources and stages."""
    for entry in entry_points(group=_ENTRY_POINT_GROUP):
        try:
            register_front_end(entry.name, entry.load())
        except Exception as error:
            raise InputError(
                f"the installed front end {entry.name!r} ({entry.value}) does not load: {error}; "
                "mend or uninstall its package"
            ) from error


def recipe_front_ends(
    recipe: Recipe, sweeps: Sequence[Sweep], given: Mapping[str, FrontEnd]
) -> dict[str, FrontEnd]:
    """Every front end that the sweeps name. Those ``given`` from Python come first, then the recipe's."""
    own = _own_front_ends(recipe.define, given)
    used = {name: find_front_end(name, own) for sweep in sweeps for name in sweep.front_ends}
    for name in recipe.report.baselines:
        find_front_end(name, own)
    named = {*used, *(part.strip() for name in used for part in name.split("+"))}
    for name in given:
        if name.lower() not in named:
            raise InputError(f"no sweep uses the front end {name!r}; add it to the setting front_ends")
    return used


def _own_front_ends(
    definitions: Mapping[str, Mapping[str, Any]], given: Mapping[str, FrontEnd]
) -> dict[str, FrontEnd]:
    """A recipe's ``definitions`` and the front ends ``given`` from Python, by name."""
    load_installed()
    own = {}
    for name, front_end in given.items():
        if not isinstance(front_end, FrontEnd):
            raise InputError(f"front end {name!r} must be a FrontEnd, not {front_end!r}")
        own[name.lower()] = front_end
    for name in definitions.keys() - own.keys():
        try:
            own[name] = FrontEnd.from_config(definitions[name])
        except InputError as error:
            raise InputError(f"define.{name}: {error}") from None
    return own


def find_front_end(name: str, own: Mapping[str, FrontEnd]) -> FrontEnd:
    """The front end of that name, looking in ``own`` first. ``a+b`` joins any two."""
    if name in own:
        return own[name]
    if "+" in name:
        parts = [find_front_end(part.strip(), own) for part in name.split("+")]
        return replace(parts[0], streams=tuple(stream for part in parts for stream in part.streams))
    try:
        return get_front_end(name)
    except InputError:
        if get_close_matches(name, own):
            raise unknown("front end", name, {*own, *front_end_names()}) from None
        raise
