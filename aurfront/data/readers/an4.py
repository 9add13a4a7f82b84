"""CMU's AN4, and other corpora laid out for SphinxTrain: lists in ``etc/``, audio in ``wav/``."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aurfront import limits
from aurfront.data.audio import AUDIO_SUFFIXES, check_folder, find_audio
from aurfront.data.corpus import AudioFile, Corpus, Sound, Split, Utterance
from aurfront.data.text import normalize_word, read_lines, split_words
from aurfront.errors import InputError

_RAW_RATE_HZ = 16_000
_SPLITS: tuple[Split, ...] = ("train", "test")


@dataclass(frozen=True)
class RawFile(AudioFile):
    """AN4's headerless 16-bit audio, which is published in both byte orders."""

    def load(self) -> tuple[np.ndarray, int]:
        self.check()
        little = np.fromfile(self.path, "<i2")
        # With its bytes swapped, speech turns into full-scale noise: the smoother reading is the right one.
        readings = (samples.astype(np.float32) / 2**15 for samples in (little, little.byteswap()))
        return min(readings, key=lambda samples: np.abs(np.diff(samples)).sum()), _RAW_RATE_HZ

    def check(self) -> None:
        size = self.path.stat().st_size if self.path.is_file() else 0
        if size % 2 or not 0 < size <= 2 * _RAW_RATE_HZ * limits.MAX_DURATION_S:
            raise InputError(
                f"{self.path} is empty, truncated or not 16-bit audio ({size} bytes); copy it again"
            )


def recognizes(path: Path) -> bool:
    """Whether a folder has this layout."""
    return any(path.glob("etc/*_train.transcription"))


def read(path: Path) -> Corpus:
    """The corpus's own training and test sets, dictionary and language model. A speaker is a folder."""
    if not recognizes(check_folder(path)):
        raise InputError(
            f"{path} has no etc/an4_train.transcription; name the folder that holds etc/ and wav/"
        )
    etc, audio = path / "etc", path / "wav"
    name = min(etc.glob("[!.]*_train.transcription")).name.removesuffix("_train.transcription")
    files: dict[str, Path] = {}
    for file in find_audio(audio, suffixes={*AUDIO_SUFFIXES, ".raw"}):
        files.setdefault(file.relative_to(audio).with_suffix("").as_posix().lower(), file)
    utterances = []
    for split in _SPLITS:
        transcription = etc / f"{name}_{split}.transcription"
        transcripts = _read_transcripts(transcription)
        for where, line in read_lines(etc / f"{name}_{split}.fileids"):
            listed = Path(line.replace("\\", "/"))
            key = normalize_word(listed.name)
            if key not in transcripts:
                raise InputError(f"{where}: {listed.name!r} has no line in {transcription.name}; add one")
            file = files.get(listed.as_posix().lower(), audio / f"{listed}.wav")
            sound: Sound = RawFile(file) if file.suffix.lower() == ".raw" else AudioFile(file)
            speaker = normalize_word(listed.parent.name or listed.name)
            utterances.append(Utterance(key, speaker, transcripts[key], sound, split))
    return Corpus(
        name, tuple(utterances), _first(etc, f"{name}.dic"), _first(etc, f"{name}.lm", f"{name}.ug.lm")
    )


def _read_transcripts(path: Path) -> dict[str, tuple[str, ...]]:
    transcripts: dict[str, tuple[str, ...]] = {}
    for where, line in read_lines(path):
        text, bracket, name = line.removesuffix(")").rpartition("(")
        if not bracket or not line.endswith(")"):
            raise InputError(f"{where}: the utterance's name is missing; end the line with it in brackets")
        # WORD(2) picks a pronunciation, and is the same word.
        words = tuple(re.sub(r"(?<=.)\(\d+\)$", "", word) for word in split_words(text))
        if transcripts.setdefault(normalize_word(name.rpartition("/")[2]), words) != words:
            raise InputError(f"{where}: {name!r} already has another transcript; keep one")
    return transcripts


def _first(folder: Path, *names: str) -> Path | None:
    return next((folder / name for name in names if (folder / name).is_file()), None)
