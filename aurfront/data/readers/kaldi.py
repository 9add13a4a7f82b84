"""Kaldi data folders: ``wav.scp``, ``text``, ``utt2spk`` and, optionally, ``segments``."""

import os
import re
from pathlib import Path

from aurfront.data.audio import check_folder, visible
from aurfront.data.corpus import AudioFile, Corpus, Split, Utterance
from aurfront.data.readers.splits import PARTS, splits_for
from aurfront.data.text import Row, normalize_word, read_lines, split_words
from aurfront.errors import InputError


def recognizes(path: Path) -> bool:
    """Whether a folder is a data folder, or holds ``train/`` and ``test/`` ones."""
    return (path / "wav.scp").is_file() or bool(_parts(path))


def read(path: Path) -> Corpus:
    """One data folder, to be divided by speaker, or a folder with the split in ``train/`` and ``test/``."""
    if not recognizes(check_folder(path)):
        raise InputError(f"{path} has neither wav.scp nor train/wav.scp; name a Kaldi data folder")
    if (path / "wav.scp").is_file():
        utterances = _read_folder(path, None)
    else:
        parts = _parts(path)
        used = {parts[part]: split for part, split in splits_for(parts).items() if part in parts}
        utterances = [
            utterance for folder, split in used.items() for utterance in _read_folder(folder, split)
        ]
    lexicons = (path / "lexicon.txt", path / "local" / "dict" / "lexicon.txt")
    return Corpus(path.name, tuple(utterances), next((file for file in lexicons if file.is_file()), None))


def read_sounds(wav_scp: Path) -> dict[str, AudioFile]:
    """Each utterance's sound: the recordings of a ``wav.scp``, cut by the ``segments`` beside it, if any."""
    recordings = {key: _locate(row, wav_scp.absolute().parent) for key, row in _read_keyed(wav_scp).items()}
    segments = wav_scp.with_name("segments")
    if not segments.is_file():
        return {key: AudioFile(file) for key, file in recordings.items()}
    sounds = {}
    for key, row in _read_keyed(segments).items():
        fields = row["value"].split()
        if len(fields) != 3:
            raise InputError(f"{row.where}: expected four fields; write UTTERANCE RECORDING START END")
        if fields[0] not in recordings:
            raise InputError(f"{row.where}: the recording {fields[0]!r} is not in {wav_scp.name}; add it")
        row.update(start=fields[1], end=fields[2])
        end_s = row.number("end")  # -1 is Kaldi's mark for the end of the recording
        sounds[key] = AudioFile(recordings[fields[0]], row.number("start"), None if end_s == -1 else end_s)
    return sounds


def _parts(path: Path) -> dict[str, Path]:
    folders = [f for f in visible(path) if f.name.lower() in PARTS and (f / "wav.scp").is_file()]
    return {PARTS[folder.name.lower()]: folder for folder in folders}


def _read_folder(folder: Path, split: Split | None) -> list[Utterance]:
    sounds = read_sounds(folder / "wav.scp")
    texts, speakers = _read_keyed(folder / "text"), _read_keyed(folder / "utt2spk")
    for key, row in texts.items():
        if key not in sounds:
            raise InputError(
                f"{row.where}: {key!r} has no audio in wav.scp or segments; add it or remove the line"
            )
    utterances = []
    for key, sound in sounds.items():
        for name, table in (("text", texts), ("utt2spk", speakers)):
            if key not in table or not table[key]["value"]:
                raise InputError(f"{folder / name} has nothing for {key!r}; add it, or remove the utterance")
        speaker = normalize_word(speakers[key]["value"])
        utterances.append(Utterance(key, speaker, split_words(texts[key]["value"]), sound, split))
    return utterances


def _read_keyed(path: Path) -> dict[str, Row]:
    """The rest of each line, as the cell "value", by the line's first field."""
    rows: dict[str, Row] = {}
    for where, line in read_lines(path):
        key, *rest = line.split(maxsplit=1)
        if key in rows:
            raise InputError(f"{where}: {key!r} is listed twice; keep one line")
        rows[key] = Row({"value": "".join(rest)}, where)
    return rows


def _locate(row: Row, folder: Path) -> Path:
    entry = row["value"]
    if entry.endswith("|") or entry.startswith("|"):
        raise InputError(
            f"{row.where}: piped commands are never run; give the audio file's own path "
            "(WAV, FLAC and uncompressed SPHERE are read directly)"
        )
    if entry in ("", "-") or re.search(r"\.ark:\d+$", entry):
        raise InputError(
            f"{row.where}: {entry!r} is not an audio file; give one file's path for each recording"
        )
    # Kaldi's paths start at the recipe's folder, which is usually two above the data folder.
    file = entry.strip("\"'").replace("\\", "/")
    bases = (folder, *folder.parents[:3], Path.cwd())
    return next((base / file for base in bases if os.path.isfile(base / file)), folder / file)  # noqa: PTH113
