"""Finding, reading and resampling audio files. The content decides the format, never the extension."""

import io
import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
import soxr

from aurfront import limits
from aurfront.checks import check_number, check_sample_rate, check_waveform
from aurfront.data import audio_faults
from aurfront.errors import InputError

# The last few cannot be decoded. They are listed so that they get a message and are not passed over.
AUDIO_SUFFIXES = frozenset(
    f".{name}"
    for name in (
        *("wav", "wave", "flac", "sph", "nist", "wv1", "wv2", "ogg", "oga", "opus", "mp3", "aif", "aiff"),
        *("aifc", "au", "snd", "caf", "w64", "rf64", "m4a", "aac", "wma", "webm", "amr", "shn"),
    )
)
MAX_FILE_SAMPLES = 2**31  # over all channels: 8 GB in memory, or four hours of stereo at 48 kHz with room

_UNKNOWN_LENGTH = 2**63 - 1
_MAX_OVERSHOOT_S = 0.5  # segment lists often round past a recording's end; Kaldi allows this much too
_TRUNCATED = "is truncated or damaged: it holds less sound than its header says; copy or download it again"


def read_audio(
    path: str | Path, *, start_s: float = 0.0, end_s: float | None = None
) -> tuple[np.ndarray, int]:
    """A file, or a stretch of it, as float32 (channel, time) with full scale at ±1, and its sample rate.

    >>> samples, sample_rate = read_audio("speech.flac")  # doctest: +SKIP
    """
    with _opened(Path(path)) as (sound, head):
        start, stop = _span(sound, start_s, end_s)
        if start:
            sound.seek(start)
        samples = sound.read(stop - start, dtype="float32", always_2d=True).T
        if samples.shape[1] < stop - start and audio_faults.length_is_exact(sound, head):
            raise InputError(_TRUNCATED)
        if not np.isfinite(samples).all() or not samples.size:
            raise InputError(
                "holds samples that are not finite, or none; export it again without NaN and inf"
            )
        return np.ascontiguousarray(samples), sound.samplerate


def read_mono(
    path: str | Path, *, start_s: float = 0.0, end_s: float | None = None
) -> tuple[np.ndarray, int]:
    """As `read_audio`, with the channels averaged to (time,)."""
    samples, sample_rate = read_audio(path, start_s=start_s, end_s=end_s)
    return mix_down(samples), sample_rate


def mix_down(samples: np.ndarray) -> np.ndarray:
    """(channel, time) to the mean of the channels, (time,)."""
    return samples[0] if len(samples) == 1 else (samples / len(samples)).sum(axis=0)


def check_audio(path: str | Path, *, start_s: float = 0.0, end_s: float | None = None) -> None:
    """Refuse a missing, empty, truncated or unsupported file, reading only its header and last sample."""
    with _opened(Path(path)) as (sound, head):
        _, stop = _span(sound, start_s, end_s)
        if sound.seekable() and audio_faults.length_is_exact(sound, head):
            sound.seek(stop - 1)
            if not len(sound.read(1)):
                raise InputError(_TRUNCATED)


def find_audio(folder: str | Path, *, suffixes: Collection[str] = AUDIO_SUFFIXES) -> list[Path]:
    """The audio files in and below a folder, sorted, through links, without hidden files and folders."""
    return [path for path in _walk(check_folder(folder), ()) if path.suffix.lower() in suffixes]


def check_folder(folder: str | Path) -> Path:
    """The path of a folder that exists."""
    path = Path(folder)
    if not path.is_dir():
        raise InputError(f"{path} {'is not a folder' if path.exists() else 'does not exist'}; check the path")
    return path


def visible(folder: Path) -> list[Path]:
    """What a folder holds, sorted by name, without what operating systems and archivers hide there."""
    try:
        entries = sorted(folder.iterdir(), key=lambda path: path.name)
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}; check its permissions") from None
    return [path for path in entries if not path.name.startswith((".", "__MACOSX", "@eaDir"))]


def resample(samples: np.ndarray, sample_rate: int, new_rate: int) -> np.ndarray:
    """Samples (time,) or (channel, time) at another rate, with no delay. At least one sample is left."""
    sample_rate, new_rate = check_sample_rate(sample_rate), check_sample_rate(new_rate)
    if samples.ndim == 2:
        return np.stack([resample(channel, sample_rate, new_rate) for channel in samples])
    samples = check_waveform(samples, sample_rate)
    if sample_rate == new_rate:
        return samples
    resampled = soxr.resample(samples, sample_rate, new_rate)
    return resampled if resampled.size else samples.mean(keepdims=True)


def _walk(folder: Path, ancestors: tuple[Path, ...]) -> Iterator[Path]:
    real = folder.resolve()
    if real in ancestors:  # a link back up the tree
        return
    for path in visible(folder):
        if path.is_dir():
            yield from _walk(path, (*ancestors, real))
        else:
            yield path


@contextmanager
def _opened(path: Path) -> Iterator[tuple[soundfile.SoundFile, bytes]]:
    """An open, whole file and its first bytes. A fault inside becomes a line that starts with its name."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("is not a plain file; name an audio file")
        head = audio_faults.read_head(path)
        with _open(path, head) as sound:
            if audio_faults.is_cut_short(sound, head):
                raise InputError(_TRUNCATED)
            yield sound, head
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except soundfile.SoundFileError:
        raise InputError(f"{path} {_TRUNCATED}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}; check the path") from None


def _open(path: Path, head: bytes) -> soundfile.SoundFile:
    if not head:
        raise InputError("is empty; copy or download it again")
    if path.suffix.lower() == ".raw":
        raise InputError(
            "is headerless PCM of unknown rate; convert it with `sox -r RATE -e signed -b 16 IN.raw OUT.wav`"
        )
    try:
        # Bytes keep a name that is not valid UTF-8 intact.
        return soundfile.SoundFile(str(path) if os.name == "nt" else os.fsencode(path))
    except soundfile.SoundFileError:
        codec, bits = audio_faults.wav_encoding(head) or (0, 0)
        if codec == 1 and 32 < bits <= 64:
            return _open_wide_wav(path, bits)
        raise InputError(audio_faults.why_unreadable(head)) from None


def _open_wide_wav(path: Path, bits: int) -> soundfile.SoundFile:
    """Integer WAV of over 32 bits, which only SciPy reads, as a float WAV in memory."""
    import scipy.io.wavfile

    if path.stat().st_size > MAX_FILE_SAMPLES:
        raise InputError(f"is a {bits}-bit integer WAV file too large to convert; {audio_faults.CONVERT}")
    narrow = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", "Reached EOF")
            sample_rate, samples = scipy.io.wavfile.read(io.BytesIO(path.read_bytes()))
        soundfile.write(narrow, samples / 2.0**63, sample_rate, "FLOAT", format="WAV")
    except Exception:  # SciPy's reader fails in many ways on a damaged header
        raise InputError(f"is a damaged or truncated {bits}-bit integer WAV file; copy it again") from None
    narrow.seek(0)
    return soundfile.SoundFile(narrow)


def _span(sound: soundfile.SoundFile, start_s: float, end_s: float | None) -> tuple[int, int]:
    """The first sample to read and the one after the last, with the limits checked from the header."""
    rate, frames = sound.samplerate, sound.frames
    if frames == 0:
        raise InputError("is empty: it has a header and no samples; copy or record it again")
    if frames == _UNKNOWN_LENGTH:
        raise InputError(f"does not state its length, as if truncated or piped; {audio_faults.CONVERT}")
    if not limits.MIN_SAMPLE_RATE_HZ <= rate <= limits.MAX_SAMPLE_RATE_HZ:
        raise InputError(
            f"has a sample rate of {rate:,} Hz; resample it to between {limits.MIN_SAMPLE_RATE_HZ:,} "
            f"and {limits.MAX_SAMPLE_RATE_HZ:,} Hz"
        )
    duration_s = frames / rate
    start_s, end_s = (
        check_number("start_s", start_s),
        check_number("end_s", duration_s if end_s is None else end_s),
    )
    inside = 0 <= start_s < end_s <= duration_s + _MAX_OVERSHOOT_S
    start, stop = (round(start_s * rate), min(round(end_s * rate), frames)) if inside else (0, 0)
    if start >= stop:
        raise InputError(
            f"lasts {duration_s:g} s and has no stretch from {start_s:g} to {end_s:g} s; mend the times"
        )
    if stop - start > limits.MAX_DURATION_S * rate or (stop - start) * sound.channels > MAX_FILE_SAMPLES:
        raise InputError(
            f"lasts {(stop - start) / rate:,.0f} s in {sound.channels} channel(s), and the limits are "
            f"{limits.MAX_DURATION_S:,} s and {MAX_FILE_SAMPLES:,} samples; split it"
        )
    return start, stop
