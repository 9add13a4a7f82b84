"""The ear under efferent control, which keeps speech inside the fibres' range and noise below it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft
import scipy.ndimage

from aurfront.checks import check_number
from aurfront.ear import CF_HZ, SAMPLE_RATE_HZ, EarStream, simulate
from aurfront.features.ear_rates import FrameStream
from aurfront.features.frames import WINDOW_S
from aurfront.features.level import set_level
from aurfront.features.parts import Source
from aurfront.features.spectra import ANALYSIS_RATE_HZ, UNIT_PA, Framed, hann
from aurfront.features.talker import normalize_talker

SPEECH_CHANNELS = slice(9, 83)
"""157 Hz to 7.2 kHz: few of the channels that hear only the fundamental, and none beyond 16 kHz audio."""

_N_FFT = 1024
_WINDOW = hann(round(WINDOW_S * ANALYSIS_RATE_HZ))
_WORKING_LEVEL_DB = 45.0  # any would do; it keeps the numbers in range
_FAINT_PA = 1e-6  # a click that leaves the cochlea linear
_SMOOTHING_FRAMES = 3.0
_SMOOTHING_CHANNELS = 4.5
_TINY_NM2 = 1e-9


@dataclass(frozen=True)
class EfferentRates(Source):
    """Expected hsr rates, (74, frame), from an ear whose gains are set from the clip itself.

    Each channel's background is the ``floor_quantile`` of its power over the clip. While its power is under
    ``margin`` times that, the channel is turned down, by ``depth_db`` at most. All gains are then scaled
    so that the loudest moment would move a linear cochlea by ``peak_nm`` rms, whatever the sound's level.
    ``talker_exponent`` scales the place axis with the clip's pitch.
    """

    floor_quantile: float = 0.25
    margin: float = 2.5
    depth_db: float = 20.0
    peak_nm: float = 28.0
    talker_exponent: float = 0.0

    def __post_init__(self) -> None:
        check_number("floor_quantile", self.floor_quantile, 0, 1)
        check_number("margin", self.margin, 0, 100)
        check_number("depth_db", self.depth_db, 0, 60)
        check_number("peak_nm", self.peak_nm, 0.01, 10_000)
        check_number("talker_exponent", self.talker_exponent, 0, 1)

    def __call__(self, pressure: np.ndarray, sample_rate: int, *, seed: int = 0) -> np.ndarray:
        pressure = set_level(pressure, sample_rate, _WORKING_LEVEL_DB)
        ear = EarStream(sample_rate, efferent_gain=self.gain(pressure, sample_rate))
        rates = FrameStream(ear).run(pressure)[0]
        return normalize_talker(rates, CF_HZ, pressure, sample_rate, self.talker_exponent)[SPEECH_CHANNELS]

    def gain(self, pressure: np.ndarray, sample_rate: int) -> np.ndarray:
        """The amplitude gain of each of the 91 channels in each frame."""
        power = Framed(pressure, sample_rate).band_power(_WINDOW, _linear_cochlea())
        smooth = _smoothed(power, _SMOOTHING_FRAMES, axis=1) + _TINY_NM2
        floor = np.quantile(smooth, self.floor_quantile, axis=1, keepdims=True)
        share = np.maximum(1 - self.margin * floor / smooth, 10 ** (-self.depth_db / 10))
        share = _smoothed(share, _SMOOTHING_CHANNELS, axis=0)
        loudest = _smoothed((share * power)[SPEECH_CHANNELS].mean(axis=0), _SMOOTHING_FRAMES, axis=0).max()
        return self.peak_nm * np.sqrt(share / (loudest + _TINY_NM2))


def _smoothed(values: np.ndarray, deviation: float, *, axis: int) -> np.ndarray:
    return scipy.ndimage.gaussian_filter1d(values, deviation, axis, mode="nearest")


@cache
def _linear_cochlea() -> np.ndarray:
    """(channel, bin) weights from a power spectrum to the mean square displacement near threshold, in nm².

    They spare a second pass through the cochlea.
    """
    click = np.zeros(_N_FFT * SAMPLE_RATE_HZ // ANALYSIS_RATE_HZ)
    click[0] = _FAINT_PA
    nm_per_unit = simulate(click, SAMPLE_RATE_HZ).displacement * (1e9 * UNIT_PA / _FAINT_PA)
    response = np.abs(scipy.fft.rfft(nm_per_unit)[:, : _N_FFT // 2 + 1]) ** 2
    return (2 * response / (_N_FFT * (_WINDOW @ _WINDOW))).astype(np.float32)
