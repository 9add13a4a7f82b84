"""Scoring a manifest of processed files, each for the listener that its row names."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aurfront.data.audio import mix_down, read_audio
from aurfront.data.corpora.manifests.manifest import sounds_of_rows
from aurfront.data.corpora.manifests.manifest_rows import read_rows
from aurfront.data.corpus import AudioFile, Skipped
from aurfront.data.hearing.listener_names import names_file, parse_listener
from aurfront.data.text import Row
from aurfront.ear import STANDARD_AUDIOGRAMS
from aurfront.ear.level import measure_level
from aurfront.listener.behind import Behind
from aurfront.listener.hearing import Hearing, check_sound
from aurfront.listener.listener import check_text, understood
from aurfront.listener.periphery import Periphery
from aurfront.support.errors import InputError
from aurfront.support.progress import track
from aurfront.transcription.finding import find_transcriber

_SCORE = "intelligibility"
_NAMES = {name.lower() for name in STANDARD_AUDIOGRAMS}


class Scored(NamedTuple):
    """The manifest's table with a score in each row. A row that has one of the ``faults`` has no score."""

    header: list[str]
    rows: list[list[object]]
    faults: list[str]


def score_manifest(
    path: Path,
    *,
    listener: str | None,
    audiograms: Path | None,
    model: str,
    level_db: float | None,
    full_scale_db: float | None,
    eardrum: bool,
    language: str,
    seed: int,
) -> Scored:
    """The options are those of ``aurfront intelligibility``. A faulty row does not stop the others."""
    rows = read_rows(path, ("audio", "text"))
    if listener is None and not any(row.get("listener") for row in rows):
        raise InputError(f"{path} names no listener; add the column listener, or give --listener")
    if audiograms is not None and not audiograms.is_file():
        raise InputError(f"there is no file {audiograms}; check --audiograms")
    shared = Hearing.of(Periphery(None), level_db=level_db, full_scale_db=full_scale_db, seed=seed)
    found, language = find_transcriber(model, language=language), language.strip().lower()
    found.load()  # a fault of the model is no fault of a row

    @cache
    def ears_of(name: str) -> tuple[Periphery, ...]:
        ear = parse_listener(name, path.parent).ear
        if audiograms is not None and ear and ear.lower() not in _NAMES and not names_file(ear, path.parent):
            name = f"{audiograms.absolute()}:{name}"
        return Periphery.ears(name, eardrum=eardrum, folder=path.parent)

    def score(row: Row, sound: AudioFile) -> float:
        if not row.get("listener"):
            raise InputError("listener is missing; fill it in, or give --listener")
        text, ears = check_text(row.get("text", "")), ears_of(row["listener"])
        samples, rate = read_audio(
            sound.path, start_s=sound.start_s, end_s=sound.end_s, channel=sound.channel
        )
        return max(
            understood(Behind(found.source, found, hearing), *check_sound(channel, rate), text, language)
            for hearing, channel in _at_ears(shared, ears, samples, rate)
        )

    for row in rows:
        row["listener"] = row.get("listener") or listener or ""
    return _table(rows, sounds_of_rows(path, rows), score)


def _at_ears(
    shared: Hearing, ears: tuple[Periphery, ...], samples: np.ndarray, sample_rate: int
) -> list[tuple[Hearing, np.ndarray]]:
    """Each ear with what it hears. Two channels are left and right, and the louder one sets the level."""
    if len(samples) != 2:
        mono = mix_down(samples)
        return [(replace(shared, periphery=ear), mono) for ear in dict.fromkeys(ears)]
    levels_db = [measure_level(channel, sample_rate) for channel in samples]
    below_db = [0 if level_db == max(levels_db) else level_db - max(levels_db) for level_db in levels_db]
    return [
        (replace(shared, periphery=ear, level_db=shared.level_db + db), channel)
        for ear, db, channel in zip((ears[0], ears[-1]), below_db, samples, strict=True)
    ]


def _table(
    rows: list[Row], sounds: list[AudioFile | Skipped], score: Callable[[Row, AudioFile], float]
) -> Scored:
    columns = [name for name in dict.fromkeys(key for row in rows for key in row) if name.isprintable()]
    scored = Scored([*(name for name in columns if name and name != _SCORE), _SCORE], [], [])
    for row, sound in track(zip(rows, sounds, strict=True), "Listening", total=len(rows)):
        value = None
        if isinstance(sound, Skipped):
            scored.faults.append(sound.reason)
        else:
            try:
                value = round(score(row, sound), 4)
            except InputError as error:
                scored.faults.append(f"{row.where}: {error}")
        scored.rows.append([*(row.get(name) for name in scored.header[:-1]), value])
    return scored
