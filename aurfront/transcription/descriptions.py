"""The JSON file that describes a trained model's folder. It has a version and a checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any

import aurfront
from aurfront.data.text import read_text
from aurfront.support.errors import InputError
from aurfront.support.files import write_text


def write_description(path: Path, version: int, **fields: object) -> None:
    """Write the ``fields`` with the format's ``version``."""
    description = {"version": version, "aurfront": aurfront.__version__, **fields}
    write_text(path, json.dumps(description | {"checksum": _checksum(description)}, indent=1) + "\n")


def read_description(path: Path, known: int, *keys: str) -> dict[str, Any]:
    """The fields of a whole file that has the ``known`` version and these ``keys``."""
    text = read_text(path)
    try:
        description = json.loads(text)
    except (ValueError, RecursionError):
        description = None
    version = description.get("version") if isinstance(description, dict) else None
    if type(version) is int and version > known:
        raise InputError(f"{path} has the newer format {version} and this aurfront reads {known}; upgrade it")
    intact = version == known and description.pop("checksum", None) == _checksum(description)
    if not intact or not description.keys() >= set(keys):
        raise InputError(f"{path} is damaged; copy or train the model again")
    return description


def _checksum(description: dict[str, Any]) -> str:
    """Of the content and not the bytes, which a checkout on Windows would change."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()
