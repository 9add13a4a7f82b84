"""A model's folder: finding it, reading it, and writing its description."""

from pathlib import Path

from aurfront.asr import Recognizer
from aurfront.asr.language.language_model import load_language_model
from aurfront.asr.language.lexicon import read_lexicon
from aurfront.features import FrontEnd
from aurfront.support.checks import check_sample_rate
from aurfront.support.errors import InputError
from aurfront.support.files import shipped_folder
from aurfront.transcription.descriptions import read_description, write_description
from aurfront.transcription.model import Model

_VERSION = 1
_MODEL_FILE = "model.json"
_INDEX_FILE = "index.json"


def load_model(
    name_or_folder: str | Path, *, lexicon: str | Path | None = None, language_model: str | Path | None = None
) -> Model:
    """Load a model.

    Args:
        name_or_folder: A shipped model's name, a model's folder, or a run's folder for its best model.
        lexicon: For a TDNN, a file of pronunciations that add to the model's own or replace them.
        language_model: For a TDNN, an ARPA file or a text to use in place of the model's own.

    >>> load_model("commands").recognizer.vocabulary[:3]
    ('down', 'go', 'left')
    """
    folder = find_folder(name_or_folder)
    front_end, sample_rate = load_front_end(folder)
    recognizer = Recognizer.load(folder)
    if lexicon is not None or language_model is not None:
        keep_case = any(word != word.lower() for word in recognizer.vocabulary)
        recognizer = recognizer.with_language(
            lexicon=None if lexicon is None else read_lexicon(lexicon, keep_case=keep_case),
            language_model=(
                None if language_model is None else load_language_model(language_model, keep_case=keep_case)
            ),
        )
    return Model(front_end, recognizer, sample_rate)


def load_front_end(folder: Path) -> tuple[FrontEnd, int]:
    """A model's front end and its sample rate, without its recogniser."""
    path = folder / _MODEL_FILE
    description = read_description(path, _VERSION, "front_end", "sample_rate")
    try:
        return FrontEnd.from_config(description["front_end"]), check_sample_rate(description["sample_rate"])
    except InputError as error:
        raise InputError(f"{path} needs a part that is not installed or imported: {error}") from None


def describe_model(folder: Path, front_end: FrontEnd, sample_rate: int) -> None:
    """Make the folder of a saved recogniser into a model."""
    write_description(
        folder / _MODEL_FILE, _VERSION, sample_rate=sample_rate, front_end=front_end.to_config()
    )


def name_default_model(models: Path, name: str) -> None:
    """Record which of the models in a folder stands for the whole run."""
    write_description(models / _INDEX_FILE, _VERSION, default=name)


def find_folder(name_or_folder: str | Path) -> Path:
    """The folder of the model that `load_model` would load."""
    shipped = {path.parent.name: path.parent for path in shipped_folder("models").glob(f"*/{_MODEL_FILE}")}
    folder = Path(name_or_folder)
    if folder.name == _MODEL_FILE and folder.is_file():
        return folder.parent
    if (folder / _MODEL_FILE).exists():
        return folder
    for models in (folder / "models", folder):
        if (models / _INDEX_FILE).exists():
            default = read_description(models / _INDEX_FILE, _VERSION, "default")["default"]
            return models / Path(str(default)).name
    if str(name_or_folder).lower() in shipped:
        return shipped[str(name_or_folder).lower()]
    names = f", or one of {', '.join(sorted(shipped))}" if shipped else ""
    raise InputError(f"there is no model at {folder}; give the folder of a finished run or of a model{names}")
