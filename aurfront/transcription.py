"""A trained model: a front end and a recogniser that together turn sound into words."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import aurfront
from aurfront.asr import Recognizer
from aurfront.checks import check_sample_rate, check_waveform
from aurfront.data.audio import find_audio, read_mono, resample
from aurfront.data.text import read_text
from aurfront.errors import InputError
from aurfront.features import FrontEnd
from aurfront.files import shipped_folder, write_text

_VERSION = 1
_MODEL_FILE = "model.json"
_INDEX_FILE = "index.json"


@dataclass(frozen=True)
class Model:
    """What ``load_model`` returns. ``sample_rate`` is that of its training, to which all sound is brought.

    >>> load_model("commands").transcribe_file("clip.wav")  # doctest: +SKIP
    ('yes',)
    """

    front_end: FrontEnd
    recognizer: Recognizer
    sample_rate: int

    def transcribe(self, waveform: ArrayLike, sample_rate: int) -> tuple[str, ...]:
        """The words in samples (time,), at any rate and gain. Digital silence has none."""
        sample_rate = check_sample_rate(sample_rate)
        samples = check_waveform(waveform, sample_rate)
        if np.ptp(samples) == 0:
            return ()
        streams = self.front_end.by_stream(resample(samples, sample_rate, self.sample_rate), self.sample_rate)
        return self.recognizer.decode([stream.T for stream in streams])

    def transcribe_file(self, path: str | Path) -> tuple[str, ...]:
        """The words in an audio file, with its channels mixed down."""
        samples, sample_rate = read_mono(path)
        try:
            return self.transcribe(samples, sample_rate)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error


def load_model(name_or_folder: str | Path) -> Model:
    """A shipped model by name, the model in a folder, or the best model of the run in a folder."""
    folder = _find(name_or_folder)
    path = folder / _MODEL_FILE
    description = _read_description(path, "front_end", "sample_rate")
    try:
        front_end = FrontEnd.from_config(description["front_end"])
        sample_rate = check_sample_rate(description["sample_rate"])
    except InputError as error:
        raise InputError(f"{path} needs a part that is not installed or imported: {error}") from None
    return Model(front_end, Recognizer.load(folder), sample_rate)


def transcribe_files(
    model: Model, paths: Iterable[str | Path], on_fault: Callable[[InputError], object]
) -> Iterator[tuple[str | Path, tuple[str, ...]]]:
    """Each file, and each audio file in a folder, with its words. A bad file goes to ``on_fault``."""
    for path in paths:
        files: list[Any] = find_audio(path) if Path(path).is_dir() else [path]
        if not files:
            on_fault(InputError(f"{path} holds no audio files; name files, or a folder of them"))
        for file in files:
            try:
                yield file, model.transcribe_file(file)
            except InputError as error:
                on_fault(error)


def describe_model(folder: Path, front_end: FrontEnd, sample_rate: int) -> None:
    """Make the folder of a saved recogniser into a model."""
    _write_description(folder / _MODEL_FILE, sample_rate=sample_rate, front_end=front_end.to_config())


def name_default_model(models: Path, name: str) -> None:
    """Record which of the models in a folder stands for the whole run."""
    _write_description(models / _INDEX_FILE, default=name)


def _find(name_or_folder: str | Path) -> Path:
    shipped = {path.parent.name: path.parent for path in shipped_folder("models").glob(f"*/{_MODEL_FILE}")}
    folder = Path(name_or_folder)
    if folder.name == _MODEL_FILE and folder.is_file():
        return folder.parent
    if (folder / _MODEL_FILE).exists():
        return folder
    for models in (folder / "models", folder):
        if (models / _INDEX_FILE).exists():
            return models / Path(str(_read_description(models / _INDEX_FILE, "default")["default"])).name
    if str(name_or_folder).lower() in shipped:
        return shipped[str(name_or_folder).lower()]
    names = f", or one of {', '.join(sorted(shipped))}" if shipped else ""
    raise InputError(f"there is no model at {folder}; give the folder of a finished run or of a model{names}")


def _write_description(path: Path, **fields: object) -> None:
    description = {"version": _VERSION, "aurfront": aurfront.__version__, **fields}
    write_text(path, json.dumps(description | {"checksum": _checksum(description)}, indent=1) + "\n")


def _checksum(description: dict[str, Any]) -> str:
    """Of the content and not the bytes, which a checkout on Windows would change."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def _read_description(path: Path, *keys: str) -> dict[str, Any]:
    text = read_text(path)
    try:
        description = json.loads(text)
    except (ValueError, RecursionError):
        description = None
    version = description.get("version") if isinstance(description, dict) else None
    if type(version) is int and version > _VERSION:
        raise InputError(
            f"{path} has the newer format {version} and this aurfront reads {_VERSION}; upgrade it"
        )
    intact = version == _VERSION and description.pop("checksum", None) == _checksum(description)
    if not intact or not description.keys() >= set(keys):
        raise InputError(f"{path} is damaged; copy or train the model again")
    return description
