"""Loading a corpus by the name of its layout."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from aurfront.checks import check_choice
from aurfront.data.corpus import Corpus, Skipped
from aurfront.data.readers import an4, isolet, kaldi, manifest, torchaudio_datasets, word_folders
from aurfront.data.text import normalize_word
from aurfront.errors import InputError, unknown


def _read_synthetic(path: Path | None, *, talkers: int = 50, repeats: int = 2, seed: int = 0) -> Corpus:
    from aurfront.data.letters import synthetic_letters  # only this layout waits for numba

    return synthetic_letters(talkers=talkers, repeats=repeats, seed=seed)


# A reader takes a path and keyword-only options. To add a layout, add its reader here.
READERS: dict[str, Callable[..., Corpus]] = {
    "an4": an4.read,
    "isolet": isolet.read,
    "kaldi": kaldi.read,
    "manifest": manifest.read,
    "synthetic": _read_synthetic,
    "torchaudio": torchaudio_datasets.read,
    "words": word_folders.read,
}
LAYOUTS = ("auto", *READERS)


def load_corpus(
    layout: str,
    path: str | Path | None = None,
    *,
    words: Iterable[str] | None = None,
    skip_bad: bool = False,
    **options: Any,
) -> Corpus:
    """The corpus at ``path``, with every audio file checked before any long work can start.

    ``words`` keeps only the utterances made of those words. ``skip_bad`` leaves out unreadable files and
    lists them in the corpus's ``skipped``. Other options go to the layout's reader.

    >>> load_corpus("synthetic", talkers=3, words=["A", "E"]).vocabulary
    ['a', 'e']
    """
    check_choice("corpus layout", layout, LAYOUTS)
    location = None if path is None else Path(path).expanduser().absolute()
    if layout != "synthetic":
        if location is None:
            raise InputError(f"the corpus layout {layout!r} needs a path; give one with --data")
        if layout != "torchaudio" and not location.exists():
            raise InputError(f"{path} does not exist; check the path of the corpus")
        if layout == "auto":
            layout = detect_layout(location)
    valid = list(inspect.signature(READERS[layout]).parameters)[1:]
    for option in options:
        if option not in valid:
            raise unknown(f"{layout} corpus option", option, [*valid, "words", "skip_bad"])
    corpus = READERS[layout](location, **options)
    return _readable(corpus if words is None else _only_words(corpus, words), skip_bad)


def detect_layout(path: Path) -> str:
    """The layout that a file or folder appears to have."""
    if path.is_file():
        return "manifest"
    for layout, reader in (("kaldi", kaldi), ("an4", an4), ("isolet", isolet), ("manifest", manifest)):
        if reader.recognizes(path):
            return layout
    return "words"


def _only_words(corpus: Corpus, words: Iterable[str]) -> Corpus:
    if not isinstance(words, Iterable) or isinstance(words, str):
        raise InputError(f'words must be a list such as ["yes", "no"], not {words!r}')
    wanted = {normalize_word(str(word)) for word in words}
    if absent := wanted.difference(corpus.vocabulary):
        raise unknown("word", min(absent), corpus.vocabulary)
    return dataclasses.replace(
        corpus, utterances=tuple(u for u in corpus.utterances if wanted.issuperset(u.words))
    )


def _readable(corpus: Corpus, skip_bad: bool) -> Corpus:
    good, bad = [], []
    for utterance in corpus.utterances:
        try:
            utterance.sound.check()
            if skip_bad:  # damage in the middle of a file shows only when it is decoded
                utterance.load()
            good.append(utterance)
        except InputError as error:
            bad.append(Skipped(utterance.id, str(error)))
    if bad and not good:
        raise InputError(f"no file of the corpus can be read: {bad[0].reason}")
    if bad and not skip_bad:
        raise InputError(
            f"{bad[0].reason} ({len(bad)} of {len(corpus.utterances)} files cannot be read; "
            "the corpus option skip_bad = true leaves them out)"
        )
    return dataclasses.replace(corpus, utterances=tuple(good), skipped=tuple(bad))
