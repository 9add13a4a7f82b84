"""From a sound, through the nerve and the read-out, to the spectrum and the sound that are perceived."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from aurfront.data.audio import resample
from aurfront.ear.level import Calibration, calibrate, is_muted
from aurfront.features.dsp.spectra import ANALYSIS_RATE_HZ
from aurfront.listener.attention import voices
from aurfront.listener.periphery import FITTED, Periphery
from aurfront.listener.read_out import find_read_out, load_read_out, read
from aurfront.listener.spectrum import RECORDED_RMS, to_sound
from aurfront.support import limits
from aurfront.support.cache import content_key
from aurfront.support.checks import (
    check_level,
    check_number,
    check_pressure,
    check_sample_rate,
    check_seed,
    check_waveform,
    peak,
    to_pascals,
)
from aurfront.support.errors import InputError
from aurfront.support.seeds import derive_seed

LEVEL_DB = 65.0
"""That of conversation, in dB SPL(A)."""
MAX_HEARD_S = 600

_REVISION = 2  # raise it when a change to the code changes what is perceived
_SURE = 0.45  # bels: a band whose expected error is greater starts to fade from the remade sound
_FADING = 3.0


class Percept(NamedTuple):
    """What the read-out makes of the nerve. ``gain`` took the samples to pascals."""

    spectrum: np.ndarray
    """(frame, band) in bels, of the sound at the ear."""
    error: np.ndarray
    """How far off each value is expected to be."""
    gain: float

    def sound(self, samples: int, sample_rate: int) -> np.ndarray:
        """In pascals. What the read-out could only guess is faded out, so that a loss can be heard."""
        remade = to_sound(self.spectrum - _FADING * np.maximum(self.error - _SURE, 0))
        return np.pad(resample(remade, ANALYSIS_RATE_HZ, sample_rate), (0, 1))[:samples]

    def recording(self, samples: int, sample_rate: int) -> np.ndarray:
        """The `sound` at the level of an ordinary recording."""
        sound = self.sound(samples, sample_rate)
        return sound / np.float32(max(sound.std() / RECORDED_RMS, peak(sound)))


@dataclass(frozen=True)
class Hearing:
    """A sound is brought to ``level_db``, unless ``full_scale_db`` gives the level of an rms of 1."""

    periphery: Periphery
    read_out: tuple[Path, str]
    level_db: float
    full_scale_db: float | None
    seed: int

    @classmethod
    def of(
        cls,
        periphery: Periphery,
        *,
        level_db: float | None = None,
        full_scale_db: float | None = None,
        seed: int = 0,
        read_out: str | Path | None = None,
    ) -> Self:
        """Check the options of a `Listener`."""
        if full_scale_db is not None:
            if level_db is not None:
                raise InputError("level_db and full_scale_db both set the level; give only one of them")
            full_scale_db = check_number("full_scale_db", full_scale_db, limits.MIN_LEVEL_DB, 200)
        level_db = check_level(LEVEL_DB if level_db is None else level_db)
        return cls(periphery, find_read_out(read_out), level_db, full_scale_db, check_seed(seed))

    @property
    def key(self) -> str:
        """A hash of everything that a percept depends on, apart from the sound."""
        options = self.level_db, self.full_scale_db, self.seed
        return content_key(_REVISION, self.periphery.key, FITTED, self.read_out[1], *options)

    def __call__(self, samples: np.ndarray, sample_rate: int) -> Percept | None:
        """The percept of samples from `check_sound`, or None if the nerve shows no sign of a sound."""
        if self.full_scale_db is not None:
            gain = to_pascals(self.full_scale_db)
            calibration = Calibration(gain, gain * samples.mean(dtype=float))
        elif is_muted(samples):  # its hiss must not be turned up
            return None
        else:
            calibration = calibrate(samples, sample_rate, self.level_db)
        check_pressure(pressure := calibration(samples))
        rng = np.random.default_rng(derive_seed(self.seed, "spikes", samples.size))
        nerve = self.periphery.fire(self.periphery.amplify(pressure, sample_rate), sample_rate, rng)
        if not self.periphery.notices(nerve):
            return None
        return Percept(*read(load_read_out(*self.read_out).network, nerve), calibration.gain)

    def voices(self, samples: np.ndarray, sample_rate: int) -> list[Percept]:
        """What can be attended to: the whole percept, and any quieter voice. An inaudible sound has none."""
        if (percept := self(samples, sample_rate)) is None:
            return []
        attention = load_read_out(*self.read_out).attention
        return [percept._replace(spectrum=each) for each in voices(attention, percept.spectrum)]


def check_sound(waveform: ArrayLike, sample_rate: int) -> tuple[np.ndarray, int]:
    """One channel of up to ten minutes, and its rate."""
    sample_rate = check_sample_rate(sample_rate)
    return check_waveform(waveform, sample_rate, max_duration_s=MAX_HEARD_S), sample_rate
