"""The columns of a manifest that select a stretch or a channel of a file, under any toolkit's names."""

import functools
import math
import re
from pathlib import Path

from aurfront.data.audio import audio_info
from aurfront.data.corpus import AudioFile
from aurfront.data.readers.manifest_rows import NEMO
from aurfront.data.text import Row
from aurfront.errors import InputError

_EDGES = {
    **dict.fromkeys(("start", "begin", "beg", "onset", "offset", "tmin", "xmin"), "start"),
    **dict.fromkeys(("end", "stop", "finish", "tmax", "xmax"), "end"),
    **dict.fromkeys(("duration", "dur", "length", "num"), "duration"),
}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("sample", "samples"), "samples"),
    **dict.fromkeys(("frame", "frames"), "frames"),
}
_FILLING = ("time", "timestamp", "t", "in", "segment", "seg", "utterance", "utt", "audio")
_TOKENS = re.compile("|".join(sorted((*_EDGES, *_UNITS, *_FILLING), key=len, reverse=True)))
_CHANNEL_COLUMNS = ("channel", "channel_selector", "channel_id", "channel_index", "chan", "ch")
_CHANNEL_NAMES = {"a": 0, "l": 0, "left": 0, "b": 1, "r": 1, "right": 1}
_ROUNDING_S = 0.1  # by which a stated duration may differ from its file's


def sound_of(row: Row, file: Path) -> AudioFile:
    """The sound that a row selects in its file. A column that cannot be obeyed is refused by name."""
    columns = _time_columns(tuple(row))
    units = _speechbrain_units(row, file)

    def seconds(edge: str) -> float | None:
        values = {
            name: _seconds(row, name, units.get(name, unit), file)
            for name, (role, unit) in columns.items()
            if role == edge and row[name]
        }
        if values and max(values.values()) - min(values.values()) > _ROUNDING_S / 10:
            raise InputError(f"{row.where}: {' and '.join(values)} give different times; keep one column")
        return next(iter(values.values()), None)

    start_s, end_s = seconds("start"), seconds("end")
    starts = [name for name, (edge, _) in columns.items() if edge == "start"]
    if start_s is None and end_s is not None and starts and starts != ["offset"]:
        row.number(starts[0])  # a blank beside an end is not a zero
    # Without a start, a duration only describes the file, except in NeMo's manifests.
    if end_s is None and (starts or NEMO in row):
        columns = {
            name: column for name, column in columns.items() if name not in _descriptions(row, columns)
        }
        duration_s = seconds("duration")
        if duration_s and (start_s is not None or duration_s < _duration_s(file) - _ROUNDING_S):
            end_s = (start_s or 0) + duration_s if duration_s != -1 else None
    if end_s == -1 or (start_s == end_s and (units or "stop_sample" in row)):
        end_s = None  # Kaldi's and SpeechBrain's marks for the end of the file
    return AudioFile(file, start_s or 0.0, end_s, _channel(row, file))


@functools.lru_cache(maxsize=64)
def _time_columns(names: tuple[str, ...]) -> dict[str, tuple[str, str]]:
    """The edge and the unit of each column whose name is made only of words for them."""
    columns = {}
    for name in names:
        letters = re.sub(r"[\W_]", "", name)
        tokens = _TOKENS.findall(letters)
        edges, units = ([table[t] for t in tokens if t in table] for table in (_EDGES, _UNITS))
        if (
            "".join(tokens) == letters
            and len(edges) == 1
            and len(units) < 2
            and (units or "num" not in tokens)
        ):
            unit = "samples" if name in ("frame_offset", "num_frames") else (*units, "s")[0]  # torchaudio's
            is_end = "offset" in tokens and any("onset" in other for other in names)
            columns[name] = ("end" if is_end else edges[0], unit)
    return columns


def _descriptions(row: Row, columns: dict[str, tuple[str, str]]) -> list[str]:
    """Lengths that are not a start's partner, and may count letters, feature frames or the whole file."""
    loose = [name for name, (edge, _) in columns.items() if edge == "duration" and "dur" not in name]
    if any("dur" in name for name in columns):
        return loose
    units = {unit for edge, unit in columns.values() if edge == "start"}
    return [name for name in loose if columns[name][1] not in units]


def _speechbrain_units(row: Row, file: Path) -> dict[str, str]:
    """SpeechBrain's ``start`` and ``stop`` count samples: whole numbers too large for seconds."""
    if not re.fullmatch(r"[0-9]{1,18} [0-9]{1,18}", f"{row.get('start')} {row.get('stop')}"):
        return {}
    stop = int(row["stop"])
    in_samples = stop == int(row["start"]) == 0 or stop > 10 * _duration_s(file) + 1
    if not in_samples and row.get("duration") and stop > _duration_s(file) + 1:
        in_samples = stop - int(row["start"]) > 100 * row.number("duration")
    return dict.fromkeys(("start", "stop"), "samples") if in_samples else {}


def _seconds(row: Row, name: str, unit: str, file: Path) -> float:
    if unit == "frames":
        raise InputError(
            f"{row.where}: {name} counts frames of unknown length; give start and end in seconds"
        )
    if clock := re.fullmatch(r"(?:([0-9]{1,3}):)?([0-5]?[0-9]):([0-5][0-9](?:[.,][0-9]{1,9})?)", row[name]):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    value = row.number(name)
    return value if unit == "s" or value == -1 else value / (1000 if unit == "ms" else audio_info(file)[0])


def _duration_s(file: Path) -> float:
    try:
        sample_rate, _, samples = audio_info(file)
    except InputError:
        return -math.inf  # the fault is named when the file is checked
    return samples / sample_rate


def _channel(row: Row, file: Path) -> int | None:
    name = next((name for name in _CHANNEL_COLUMNS if row.get(name)), None)
    if name is None or (value := row[name].lower()) in ("average", "mix", "mono", "-1"):
        return None
    if re.fullmatch(r"[0-9]{1,4}(\.0)?", value):
        return int(float(value))
    if audio_info(file)[1] == 1:  # then it only describes the file, as "telephone" does
        return None
    if value not in _CHANNEL_NAMES:
        raise InputError(f"{row.where}: {name} is {row[name]!r}; give one channel's number, counted from 0")
    return _CHANNEL_NAMES[value]
