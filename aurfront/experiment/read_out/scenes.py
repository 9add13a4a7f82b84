"""Random scenes of 3 s: speech in noises, in rooms, through filters and against other voices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter
from scipy.special import expit

from aurfront.data.acoustics.maskers import Masker
from aurfront.data.acoustics.noise import NoiseBank, mix
from aurfront.data.acoustics.rooms import reverberate
from aurfront.data.acoustics.synthetic_rooms import NAME, SyntheticRooms
from aurfront.data.acoustics.vocoder import CARRIERS, Vocoder
from aurfront.data.audio import resample
from aurfront.data.corpus import Utterance
from aurfront.features.dsp.spectra import ANALYSIS_RATE_HZ as RATE
from aurfront.listener.spectrum import BANDS, as_recorded, log_mel
from aurfront.listener.timing import TIMED_BANDS
from aurfront.support.seeds import derive_seed

_SAMPLES = 3 * RATE
_USES = 6  # conversations for each stretch of speech that is loaded
_LEFT_IN = 0.08
_MASKERS: dict[str, dict] = {
    "steady": {"kind": "steady"},
    "modulated": {"kind": "modulated"},
    "modulated at 4 Hz": {"kind": "modulated", "modulation_hz": 4},
    "modulated at 12 Hz": {"kind": "modulated", "modulation_hz": 12},
    "three talkers": {"kind": "babble", "talkers": 3},
    "eight talkers": {"kind": "babble"},
}


class Conversation(NamedTuple):
    """Two spectra (frame, band), and whether the mixture has a second voice."""

    mixture: np.ndarray
    quieter: np.ndarray
    two_voices: bool


@dataclass(frozen=True)
class Scenes:
    """``banks`` has maskers, generated noises and any recordings."""

    speech: tuple[Utterance, ...]
    banks: tuple[NoiseBank, ...]

    @classmethod
    def of(cls, speech: Sequence[Utterance], recordings: NoiseBank | None, seed: int) -> Self:
        """Make the maskers from the ``speech``."""
        maskers = {
            name: Masker(utterances=tuple(speech), sample_rate=RATE, seed=derive_seed(seed, name), **options)
            for name, options in _MASKERS.items()
        }
        banks = (NoiseBank.from_sounds(maskers), NoiseBank.generated(), *([recordings] if recordings else []))
        return cls(tuple(speech), banks)

    def fingerprints(self) -> tuple[list[str], list[str]]:
        """Those of the noises, and of the speech."""
        noises = [bank.fingerprint(name) for bank in self.banks for name in bank.names]
        return noises, [utterance.fingerprint() for utterance in self.speech]

    def conversations(self, count: int, rng: np.random.Generator) -> Iterator[Conversation]:
        """So many scenes for attention to learn from. They pass no ear, which would be slow."""
        talkers = [self._talker(rng) for _ in range(count // _USES + 2)]
        talkers = [_colored(each, rng).astype(np.float32) if rng.random() < 0.4 else each for each in talkers]
        for _ in range(count):
            voice, other = (
                np.roll(talkers[n], rng.integers(_SAMPLES))
                for n in rng.choice(len(talkers), 2, replace=False)
            )
            if rng.random() < 0.15:
                voice = _shortened(voice, rng)
            if rng.random() < 0.1:
                voice, other = _in_room(voice, rng), _in_room(other, rng)
            two = bool(rng.random() < 0.88 and np.ptp(other))
            sound = mix(voice, other, RATE, rng.uniform(-16, 1)) if two else voice
            noisy = rng.random() < (0.25 if two else 0.75)
            if noisy and np.ptp(noise := self._background(rng, rng.random())):
                sound = mix(sound, noise, RATE, rng.uniform(12, 35) if two else rng.uniform(-12, 20))
            # Some of the rest is left in, or the network would spend itself on what is far below it.
            wanted = voice + _LEFT_IN * (sound - voice)
            gain = 0.02 / (sound.std() + 1e-12)
            mixture, target = log_mel(gain * sound, RATE), log_mel(gain * wanted, RATE)
            recorded = as_recorded(_blurred(mixture, rng))
            yield Conversation(recorded, target + (as_recorded(mixture) - mixture), two)

    def mixture(self, rng: np.random.Generator) -> np.ndarray:
        """Samples for an ear to hear."""
        sound = self._talker(rng)
        if rng.random() < 0.25:
            sound = _shortened(sound, rng)
        if rng.random() < 0.2:
            sound = _in_room(sound, rng)
        if rng.random() < 0.75 and np.ptp(noise := self._noise(rng)):
            sound = mix(sound, noise, RATE, rng.triangular(-20, 0, 30))
        if rng.random() < 0.04:
            edges_hz = np.geomspace(100, rng.uniform(4000, 7800), rng.integers(5, 33))
            sound = Vocoder(tuple(edges_hz), carrier=str(rng.choice(CARRIERS)), seed=_seed(rng))(sound, RATE)
        return _colored(sound, rng) if rng.random() < 0.4 else sound

    def _talker(self, rng: np.random.Generator) -> np.ndarray:
        """A stretch of speech, played faster or slower so that a few speakers make many voices."""
        samples, rate = self.speech[rng.integers(len(self.speech))].load()
        rate = 100 * round(rate * rng.uniform(0.87, 1.17) / 100)
        length = _SAMPLES * rate // RATE
        stretch = samples[rng.integers(max(samples.size - length, 0) + 1) :][:length]
        return np.pad(resample(stretch, rate, RATE), (0, _SAMPLES))[:_SAMPLES]

    def _noise(self, rng: np.random.Generator) -> np.ndarray:
        if (kind := rng.random()) < 0.1:
            return self._talker(rng)
        if kind < 0.13:  # tones that come and go
            seconds = np.arange(_SAMPLES) / RATE
            tones_hz = np.geomspace(100, 7500)[rng.integers(50, size=(rng.integers(1, 4), 1))]
            return (np.sin(2 * np.pi * tones_hz * seconds) * (wander(rng, _SAMPLES, 8) > -0.5)).sum(axis=0)
        return self._background(rng, kind)

    def _background(self, rng: np.random.Generator, kind: float) -> np.ndarray:
        """A ``kind`` from 0 to 1 picks the maskers, the generated noises or the recordings."""
        bank = self.banks[0 if kind < 0.55 else 1 if kind < 0.68 else -1]
        noise = bank.segment(str(rng.choice(bank.names)), _SAMPLES, RATE, seed=_seed(rng))
        return _colored(noise, rng) if rng.random() < 0.4 else noise


def _shortened(sound: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The start or the end of a recording, or a single word."""
    start, length = rng.integers(_SAMPLES // 2), rng.integers(_SAMPLES // 6, _SAMPLES)
    return np.pad(sound[:length], (int(start), _SAMPLES))[:_SAMPLES]


def _in_room(sound: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return reverberate(sound, SyntheticRooms().response(NAME, RATE, seed=_seed(rng)), RATE)


def _blurred(spectrum: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Roughly as a good ear would give it: smooth above the bands that have timing, and a little noisy."""
    smooth = gaussian_filter(
        spectrum + rng.uniform(0, 0.3) * rng.standard_normal(spectrum.shape, "f"), (0.7, 1.5)
    )
    timed = expit((rng.normal(TIMED_BANDS - 5, 8) - np.arange(BANDS)) / 4) * rng.uniform(0.75, 1)
    return smooth + timed.astype(np.float32) * (spectrum - smooth)


def _colored(sound: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Through a random equaliser, and now and then a steep low-pass or high-pass filter."""
    hz = scipy.fft.rfftfreq(sound.size, 1 / RATE) + 1
    gain = 10 ** (np.interp(np.log(hz), np.linspace(np.log(60), np.log(8000), 8), rng.normal(0, 5, 8)) / 20)
    if rng.random() < 0.25:
        gain /= np.hypot(1, (hz / rng.choice([rng.uniform(700, 7000), 3800])) ** 20)
    if rng.random() < 0.15:
        gain /= np.hypot(1, (100 * 20 ** rng.random() / hz) ** 8)
    return scipy.fft.irfft(scipy.fft.rfft(sound) * gain, sound.size)


def wander(rng: np.random.Generator, size: int, corners: int) -> np.ndarray:
    """Straight lines between so many normally distributed values."""
    return np.interp(np.linspace(0, corners - 1, size), range(corners), rng.standard_normal(corners))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
