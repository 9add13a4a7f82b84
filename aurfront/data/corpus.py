"""Utterances and corpora: light, picklable descriptions whose sound is read only on demand."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import numpy as np

from aurfront.data.audio import check_audio, read_mono
from aurfront.errors import InputError

Split = Literal["train", "test"]


class Sound(Protocol):
    """Where samples come from: a file, a stretch of one, or a synthesiser."""

    def load(self) -> tuple[np.ndarray, int]:
        """Mono float32 samples (time,) and their rate."""

    def fingerprint(self) -> str:
        """A hash that changes when the samples do, and not when a file is moved."""

    def check(self) -> None:
        """Raise `InputError` for the faults that can be found quickly."""


def fingerprint_samples(samples: np.ndarray, sample_rate: int) -> str:
    """A hash of samples and their rate."""
    digest = hashlib.sha256(f"{sample_rate} {samples.dtype} {samples.shape}".encode())
    digest.update(np.ascontiguousarray(samples).data)
    return digest.hexdigest()


@dataclass(frozen=True)
class AudioFile:
    """An audio file, or the stretch of it from ``start_s`` to ``end_s``."""

    path: Path
    start_s: float = 0.0
    end_s: float | None = None

    def __post_init__(self) -> None:
        # Workers may have another working folder.
        object.__setattr__(self, "path", Path(self.path).absolute())

    def load(self) -> tuple[np.ndarray, int]:
        return read_mono(self.path, start_s=self.start_s, end_s=self.end_s)

    def fingerprint(self) -> str:
        if self.start_s or self.end_s is not None:  # hashing a long recording for each stretch would be slow
            return fingerprint_samples(*self.load())
        try:
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}; check the path") from None

    def check(self) -> None:
        check_audio(self.path, start_s=self.start_s, end_s=self.end_s)


@dataclass(frozen=True)
class Utterance:
    """One recording and what is said in it. ``split`` and ``fold`` are the corpus's own, if it has them."""

    id: str
    speaker: str
    words: tuple[str, ...]
    sound: Sound
    split: Split | None = None
    fold: int | None = None

    def load(self) -> tuple[np.ndarray, int]:
        """Mono float32 samples (time,) and their rate."""
        return self.sound.load()

    def fingerprint(self) -> str:
        """A hash of the sound's content."""
        return self.sound.fingerprint()


@dataclass(frozen=True)
class Skipped:
    """An utterance that was left out, and the message that names its file and fault."""

    id: str
    reason: str


@dataclass(frozen=True)
class Corpus:
    """Utterances in the order of their ids, with the lexicon and language model that come with them."""

    name: str
    utterances: tuple[Utterance, ...]
    lexicon: Path | None = None
    language_model: Path | None = None
    synthetic: bool = False
    skipped: tuple[Skipped, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "utterances", tuple(sorted(self.utterances, key=lambda u: u.id)))
        if not self.utterances:
            raise InputError(f"the corpus {self.name!r} has no utterances; check its path and layout")
        for utterance in self.utterances:
            if not utterance.words:
                raise InputError(f"the utterance {utterance.id!r} has no words; transcribe or remove it")
        repeated, count = Counter(utterance.id for utterance in self.utterances).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"the corpus {self.name!r} has the utterance {repeated!r} {count} times; keep one"
            )

    @property
    def speakers(self) -> list[str]:
        """Every speaker, sorted."""
        return speakers_of(self.utterances)

    @property
    def vocabulary(self) -> list[str]:
        """Every word, sorted."""
        return sorted({word for utterance in self.utterances for word in utterance.words})


def speakers_of(utterances: Iterable[Utterance]) -> list[str]:
    """The speakers of some utterances, sorted."""
    return sorted({utterance.speaker for utterance in utterances})
