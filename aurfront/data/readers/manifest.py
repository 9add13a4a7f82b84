"""A manifest: a CSV or JSON Lines file with a row an utterance."""

import json
import os
import re
from pathlib import Path
from typing import Any

from aurfront.data.audio import visible
from aurfront.data.corpus import AudioFile, Corpus, Utterance
from aurfront.data.readers.splits import PARTS, splits_for
from aurfront.data.text import (
    Row,
    column_names,
    normalize_word,
    read_lines,
    read_table,
    read_text,
    split_words,
)
from aurfront.errors import InputError, unknown

MANIFEST_SUFFIXES = (".csv", ".tsv", ".jsonl", ".ndjson", ".json")

# What NeMo, SpeechBrain, Common Voice and Hugging Face call the same columns.
_ALIASES = {
    **dict.fromkeys(
        ("audio_filepath", "audio_path", "wav", "path", "file", "file_name", "filename"), "audio"
    ),
    **dict.fromkeys(("transcript", "transcription", "sentence", "words", "wrd"), "text"),
    **dict.fromkeys(("speaker_id", "spk_id", "client_id"), "speaker"),
    **dict.fromkeys(("start_s", "start_time", "begin"), "start"),
    **dict.fromkeys(("end_s", "end_time", "stop"), "end"),
}


def recognizes(path: Path) -> bool:
    """Whether a folder has a file ``manifest.csv``, ``manifest.jsonl`` or the like."""
    return bool(_manifests_in(path))


def read(path: Path) -> Corpus:
    """Columns: audio, text, speaker and, optionally, id, split or fold, and start and end in seconds."""
    if path.is_dir():
        found = _manifests_in(path)
        if len(found) != 1:
            raise InputError(
                f"{path} has {len(found)} files named manifest.csv or the like; name the file itself"
            )
        path = found[0]
    rows = _read_rows(path, ("audio", "text", "speaker"))
    for column in ("split", "fold"):
        if any(row.get(column) for row in rows):
            _require(rows, column)
    parts = [_part(row) for row in rows]
    splits = splits_for(parts)
    utterances = []
    for row, part in zip(rows, parts, strict=True):
        if part and part not in splits:
            continue
        name, sound = _name_and_sound(row, path)
        speaker = normalize_word(row["speaker"])
        utterances.append(
            Utterance(
                name, speaker, split_words(row["text"], prose=True), sound, splits.get(part), _fold(row)
            )
        )
    return Corpus(path.stem, tuple(utterances))


def read_sounds(path: Path) -> list[tuple[str | None, AudioFile]]:
    """Each row's id, if it has one, and its sound. Only the audio column is needed."""
    return [(row.get("id") or None, _name_and_sound(row, path)[1]) for row in _read_rows(path, ("audio",))]


def _manifests_in(folder: Path) -> list[Path]:
    return [
        p for p in visible(folder) if p.stem.lower() == "manifest" and p.suffix.lower() in MANIFEST_SUFFIXES
    ]


def _read_rows(path: Path, required: tuple[str, ...]) -> list[Row]:
    text = read_text(path).lstrip()
    if text.startswith("{") or path.suffix.lower() in (".jsonl", ".ndjson"):
        rows = [_json_row(_parse_json(line, where), where) for where, line in read_lines(path)]
    elif text.startswith("[") and path.suffix.lower() == ".json":
        items = enumerate(_parse_json(text, str(path)), 1)
        rows = [_json_row(item, f"{path}, item {number}") for number, item in items]
    else:
        rows = read_table(path, required, aliases=_ALIASES)
    if not rows:
        raise InputError(f"{path} lists no audio; add a row for each utterance")
    for column in required:
        _require(rows, column)
    return rows


def _parse_json(text: str, where: str) -> Any:
    try:
        # Numbers stay as they were written, so that speaker 1.10 is not speaker 1.1.
        return json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: not valid JSON ({error}); write one whole object a line") from None


def _json_row(item: object, where: str) -> Row:
    if not isinstance(item, dict):
        raise InputError(f'{where}: expected an object such as {{"audio": "a.wav", "text": "yes"}}')
    cells: dict[str, str] = {}
    for name, value in zip(column_names(item, _ALIASES), item.values(), strict=True):
        if isinstance(value, list) and all(isinstance(word, str) for word in value):
            value = " ".join(value)
        if isinstance(value, str):
            cells[name] = value.replace("\0", " ").strip()
    return Row(cells, where)


def _require(rows: list[Row], column: str) -> None:
    for row in rows:
        if not row.get(column):
            raise InputError(f"{row.where}: {column} is missing; fill it in or remove the row")


def _part(row: Row) -> str:
    name = normalize_word(row.get("split", ""))
    if name and name not in PARTS:
        raise InputError(f"{row.where}: {unknown('split', name, PARTS)}")
    return PARTS.get(name, "")


def _fold(row: Row) -> int | None:
    if not row.get("fold"):
        return None
    if not row.number("fold").is_integer():
        raise InputError(f"{row.where}: fold is {row['fold']!r}; write a whole number")
    return int(row.number("fold"))


def _name_and_sound(row: Row, manifest: Path) -> tuple[str, AudioFile]:
    written = row["audio"].replace("\\", "/")
    if "://" in written or written.endswith("|") or re.search("[\ud800-\udfff]", written):
        raise InputError(f"{row.where}: {row['audio']!r} is not a file; save the audio and give its path")
    start_s, end_s = 0.0, None
    if row.get("offset"):  # NeMo's form; a duration on its own only describes the file
        start_s = row.number("offset")
        end_s = start_s + row.number("duration") if row.get("duration") else None
    if row.get("start") or ("start" in row and row.get("end")):  # a blank beside an end is not a zero
        start_s = row.number("start")
    if row.get("end"):
        end_s = row.number("end")
    name = os.path.splitext(written)[0] + (f"-{start_s:.10g}" if start_s else "")  # noqa: PTH122
    return row.get("id") or name, AudioFile(manifest.parent / os.path.expanduser(written), start_s, end_s)  # noqa: PTH111
