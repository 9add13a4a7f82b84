"""The sounds that files, folders and manifests stand for, each with the name that its output should have."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from aurfront.data.audio import find_audio
from aurfront.data.corpus import AudioFile
from aurfront.data.readers import kaldi, manifest
from aurfront.errors import InputError


@dataclass(frozen=True)
class Input:
    """``source`` tells one input from another, from run to run. ``name`` is a safe relative path."""

    source: str
    name: str
    sound: AudioFile
    id: str = ""


def list_inputs(paths: Iterable[str | Path]) -> list[Input]:
    """Every sound that the paths stand for, once each, in the order given."""
    inputs: dict[str, Input] = {}
    for path in paths:
        for found in _expand(_absolute(path)):
            if inputs.setdefault(found.source, found).sound != found.sound:
                raise InputError(f"{found.source} names two different sounds; give each row its own id")
    if not inputs:
        raise InputError("there is no audio to work on; name audio files, folders or manifests")
    return list(inputs.values())


def _expand(path: Path) -> list[Input]:
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path")
    if (path / "wav.scp").is_file():
        path /= "wav.scp"
    if path.is_dir():
        files = find_audio(path)
        if not files:
            raise InputError(f"{path} holds no audio files; check the path")
        return [_from_file(AudioFile(file), path) for file in files]
    if path.suffix.lower() == ".scp":
        return [_from_id(path, key, sound) for key, sound in kaldi.read_sounds(path).items()]
    if path.suffix.lower() in manifest.MANIFEST_SUFFIXES:
        rows = manifest.read_sounds(path)
        files = list({_absolute(sound.path) for _, sound in rows})
        stems_differ = len({file.stem for file in files}) == len(files)
        root = None if stems_differ else Path(os.path.commonpath([file.parent for file in files]))
        return [_from_id(path, key, sound) if key else _from_file(sound, root) for key, sound in rows]
    return [_from_file(AudioFile(path), None)]


def _from_file(sound: AudioFile, root: Path | None) -> Input:
    """Named by its path from ``root``, or by its stem alone."""
    file = _absolute(sound.path)
    name = file.relative_to(root or file.parent).with_suffix("").as_posix()
    stretch = ""
    if sound.start_s or sound.end_s is not None:
        stretch = f"{sound.start_s:.10g}-" + ("end" if sound.end_s is None else f"{sound.end_s:.10g}")
    source, name = (f"{file}#{stretch}", f"{name}_{stretch}") if stretch else (str(file), name)
    return Input(source, name, AudioFile(file, sound.start_s, sound.end_s))


def _from_id(listing: Path, key: str, sound: AudioFile) -> Input:
    """An id is the user's text, and must not lead out of the output folder."""
    name = re.sub(r'^\.|[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", key)
    return Input(f"{listing}#{key}", name, sound, key)


def _absolute(path: str | Path) -> Path:
    """Without "..", and without following a link to a file, whose own name may be the meaningful one."""
    path = Path(path)
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name
