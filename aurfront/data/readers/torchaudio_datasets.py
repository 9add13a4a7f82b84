"""torchaudio's datasets. They list the files and we read them, so neither FFmpeg nor torchcodec is needed."""

import tarfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aurfront.checks import check_choice
from aurfront.data.corpus import AudioFile, Corpus, Split, Utterance
from aurfront.data.text import normalize_word, split_words
from aurfront.errors import InputError


@dataclass(frozen=True)
class _Dataset:
    subset_argument: str
    train: str
    test: str
    text_index: int
    speaker_index: int
    downloads: bool


# The datasets that have `get_metadata`, transcripts and speakers.
_DATASETS = {
    "SPEECHCOMMANDS": _Dataset("subset", "training", "testing", 2, 3, True),
    "LIBRISPEECH": _Dataset("url", "train-clean-100", "test-clean", 2, 3, True),
    "FluentSpeechCommands": _Dataset("subset", "train", "test", 4, 3, False),
}


def read(
    path: Path, *, name: str = "", train: str | None = None, test: str | None = None, download: bool = False
) -> Corpus:
    """The dataset ``name`` under the root ``path``. ``train`` and ``test`` choose its subsets."""
    name = next((known for known in _DATASETS if known.lower() == str(name).lower()), name)
    check_choice("torchaudio dataset name", name, _DATASETS)
    if not isinstance(download, bool):
        raise InputError(f"download must be true or false, not {download!r}")
    spec = _DATASETS[name]
    subsets: dict[Split, str] = {"train": train or spec.train, "test": test or spec.test}
    utterances = []
    for split, subset in subsets.items():
        dataset = _open(name, path, subset, download)
        for index in range(len(dataset)):
            item = dataset.get_metadata(index)
            utterance_id, speaker = Path(item[0]).with_suffix("").as_posix(), str(item[spec.speaker_index])
            sound = AudioFile(audio_root(dataset) / item[0])
            words = split_words(item[spec.text_index], prose=True)
            utterances.append(Utterance(utterance_id, normalize_word(speaker), words, sound, split))
    return Corpus(name, tuple(utterances))


def audio_root(dataset: Any) -> Path:
    """The folder from which the paths of a dataset's ``get_metadata`` start. torchaudio keeps it private."""
    return Path(getattr(dataset, "_archive", None) or getattr(dataset, "_path", ""))


def _open(name: str, root: Path, subset: str, download: bool) -> Any:
    import torchaudio.datasets

    spec = _DATASETS[name]
    options: dict[str, Any] = {spec.subset_argument: subset}
    if download and not spec.downloads:
        raise InputError(
            f"torchaudio cannot download {name}; fetch it from its publisher and unpack it in {root}"
        )
    try:
        if download:
            root.mkdir(parents=True, exist_ok=True)
            options["download"] = True
        return getattr(torchaudio.datasets, name)(root, **options)
    except ValueError as error:
        raise InputError(f"{name} has no subset {subset!r}: {error}") from None
    except (RuntimeError, OSError, EOFError, tarfile.TarError) as error:
        if download:
            raise InputError(
                f"cannot download {name} ({error}); check the network, or unpack it in {root}"
            ) from None
        cure = "set the corpus option download = true" if spec.downloads else "unpack it there"
        raise InputError(f"{name} ({subset}) is not in {root}; check the path, or {cure}") from None
