"""Background noise: a bank of named noises, and mixing at an A-weighted signal-to-noise ratio."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from aurfront import limits
from aurfront.checks import (
    check_choice,
    check_count,
    check_number,
    check_sample_rate,
    check_seed,
    check_waveform,
)
from aurfront.data.audio import find_audio, resample
from aurfront.data.corpus import AudioFile, Sound, Split, fingerprint_samples
from aurfront.errors import InputError, unknown
from aurfront.level import level_gain, measure_level
from aurfront.seeds import derive_seed

MAX_SNR_DB = 200.0  # either way; beyond it, float32 holds only one of the two sounds

_PARTS = ("train", "test")
_NOISES_IN_MEMORY = 32


@dataclass(frozen=True)
class _Noise:
    name: str
    sound: Sound = field(compare=False)
    fingerprint: str

    @classmethod
    def checked(cls, name: str, sound: Sound) -> "_Noise":
        samples, sample_rate = sound.load()
        for half in np.array_split(samples, 2):
            if half.size == 0 or half.min() == half.max():
                raise InputError(
                    f"the noise {name!r} is silent, wholly or for one half, so no SNR can be set; "
                    "remove the file or trim its silence"
                )
        return cls(name, sound, fingerprint_samples(samples, sample_rate))


@dataclass(frozen=True)
class NoiseBank:
    """Named noises. Training draws on the first half of each and testing on the second.

    A bank holds no samples, so it is cheap to send to workers; each process reads a noise once.

    >>> bank = NoiseBank.generated()
    >>> bank.segment("pink", 8000, 16000, part="test", seed=1).shape
    (8000,)
    """

    noises: tuple[_Noise, ...]

    @classmethod
    def from_folder(cls, path: str | Path) -> "NoiseBank":
        """One file, or every audio file below a folder, named by its path there without the extension."""
        path = Path(path)
        folder, files = (path.parent, [path]) if path.is_file() else (path, find_audio(path))
        if not files:
            raise InputError(f"{path} holds no audio files; name a folder of noise recordings")
        named: dict[str, Path] = {}
        for file in files:
            name = file.relative_to(folder).with_suffix("").as_posix()
            if named.setdefault(name, file) != file:
                raise InputError(f"{named[name]} and {file} would both be the noise {name!r}; rename one")
        return cls(tuple(_Noise.checked(name, AudioFile(named[name])) for name in sorted(named)))

    @classmethod
    @functools.lru_cache(maxsize=8)
    def generated(cls, seed: int = 0) -> "NoiseBank":
        """Synthetic noises up to 8 kHz: babble, hum, modulated, pink, speech-shaped and white."""
        from aurfront.data.generated_noise import GENERATORS, GeneratedNoise

        return cls(tuple(_Noise.checked(kind, GeneratedNoise(kind, check_seed(seed))) for kind in GENERATORS))

    @property
    def names(self) -> tuple[str, ...]:
        """The noises' names, sorted."""
        return tuple(noise.name for noise in self.noises)

    def select(self, names: Iterable[str]) -> "NoiseBank":
        """A bank of only these noises."""
        chosen = tuple(self._find(name) for name in sorted(set(names)))
        if not chosen:
            raise InputError(f"no noise is selected; choose from {', '.join(self.names)}")
        return NoiseBank(chosen)

    def fingerprint(self, name: str) -> str:
        """A hash of a noise's samples."""
        return self._find(name).fingerprint

    def segment(
        self, name: str, samples: int, sample_rate: int, *, part: Split = "train", seed: int = 0
    ) -> np.ndarray:
        """A stretch chosen by ``seed``: float32 (samples,), mono, resampled, and looped if short."""
        check_choice("noise part", part, _PARTS)
        sample_rate = check_sample_rate(sample_rate)
        samples = check_count("samples", samples, 1, limits.MAX_DURATION_S * sample_rate)
        half = _halves(self._find(name), sample_rate)[_PARTS.index(part)]
        rng = np.random.default_rng(derive_seed(seed, name, part))
        if samples > half.size:
            return np.resize(np.roll(half, rng.integers(half.size)), samples)
        start = rng.integers(half.size - samples + 1)
        if (
            np.ptp(half[start : start + samples]) == 0
        ):  # a gap of digital silence: move to where there is sound
            sounding = rng.choice(np.flatnonzero(np.diff(half)))
            start = np.clip(sounding + 1 - samples // 2, 0, half.size - samples)
        return half[start : start + samples].copy()

    def _find(self, name: str) -> _Noise:
        for noise in self.noises:
            if noise.name == name:
                return noise
        raise unknown("noise", name, self.names)


def check_snr(snr_db: object) -> float:
    """A signal-to-noise ratio in dB; infinity means clean."""
    return math.inf if snr_db == math.inf else check_number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB)


def mix(pressure: ArrayLike, noise: ArrayLike, sample_rate: int, snr_db: float) -> np.ndarray:
    """Speech (time,), unchanged, plus ``noise`` scaled to lie ``snr_db`` below it in A-weighted level.

    The noise is looped or cut to the speech's length. An infinite SNR gives the clean speech, and silent
    speech stays silent. The result is float32.
    """
    sample_rate = check_sample_rate(sample_rate)
    speech = check_waveform(pressure, sample_rate)
    if check_snr(snr_db) == math.inf or (level_db := measure_level(speech, sample_rate)) == -math.inf:
        return speech.astype(np.float32)
    background = np.resize(check_waveform(noise, sample_rate), speech.size).astype(float)
    gain = level_gain(background, sample_rate, level_db - snr_db)
    if gain == 0:
        raise InputError("the noise is silent, so no SNR can be set; use another noise, or an SNR of inf")
    return (speech + gain * (background - background.mean())).astype(np.float32)


@functools.lru_cache(maxsize=_NOISES_IN_MEMORY)
def _halves(noise: _Noise, sample_rate: int) -> list[np.ndarray]:
    """The training and test halves, resampled apart so that no sample of one reaches the other."""
    samples, own_rate = noise.sound.load()
    if isinstance(noise.sound, AudioFile) and fingerprint_samples(samples, own_rate) != noise.fingerprint:
        raise InputError(f"{noise.sound.path} changed while it was in use; run again")
    return [resample(half, own_rate, sample_rate) for half in np.array_split(samples, 2)]
