"""Whisper's mel spectrum: made from a sound, and made back into one."""

from functools import cache
from typing import Any

import numpy as np
import torch

from aurfront.features.dsp.spectra import ANALYSIS_RATE_HZ, UNIT_PA, Framed, hann, triangles

BANDS = 80
RECORDED_RMS = 0.05
"""That of speech as recognisers know it."""
WINDOW, _HOP = 400, 160
_PER_MEL = np.log(6.4) / 27  # Slaney's scale, which is linear up to 15 mel at 1 kHz
_MELS = np.linspace(0, 15 + np.log(ANALYSIS_RATE_HZ / 2000) / _PER_MEL, BANDS + 2)
_EDGES_HZ = 1000 * np.where(_MELS < 15, _MELS / 15, np.exp(_PER_MEL * (_MELS - 15)))
POWER_WEIGHTS = (_EDGES_HZ[2:] - _EDGES_HZ[:-2]) / (WINDOW * np.sum(hann(WINDOW) ** 2))
"""What each band's value adds to the mean square of the sound."""
_SPREADINGS, _PHASINGS, _MOMENTUM = 10, 32, 0.95
_SILENCE = 1e-5  # a band's power in white noise at -2 dB SPL
_RANGE = 10**-6.5  # no band is followed further below the clip's peak


def log_mel(pressure: np.ndarray, sample_rate: int) -> np.ndarray:
    """(frame, band) in bels, for samples in pascals."""
    power = Framed(pressure, sample_rate).band_power(hann(WINDOW), band_weights())
    return np.log10(power.T + max(_RANGE * power.max(), _SILENCE))


def rms(spectrum: np.ndarray) -> float:
    """That of the sound with this log-mel ``spectrum``, in the unit that the spectrum was taken in."""
    return float(np.sqrt(np.mean(10.0**spectrum @ POWER_WEIGHTS)))


def as_recorded(spectrum: np.ndarray) -> np.ndarray:
    """The spectrum at the level of an ordinary recording, since loudness should not sway a recogniser."""
    return spectrum + np.float32(2 * np.log10(RECORDED_RMS / rms(spectrum)))


def to_sound(spectrum: np.ndarray) -> np.ndarray:
    """Pascals at 16 kHz with about this ``spectrum``, by fast Griffin-Lim (Perraudin et al. 2013).

    The bands are first spread over the bins by Richardson and Lucy's iteration, which keeps the harmonics.
    """
    weights, bands = torch.from_numpy(band_weights()), 10 ** torch.from_numpy(spectrum.T)
    bands = torch.nn.functional.pad(bands, (0, 2), mode="replicate")  # so that even one frame fills a window
    spread = (weights / weights.sum(0).clamp(min=1e-9)).T
    power = spread @ bands
    for _ in range(_SPREADINGS):
        power *= spread @ (bands / (weights @ power))
    frames: dict[str, Any] = {"n_fft": WINDOW, "hop_length": _HOP, "window": torch.from_numpy(hann(WINDOW))}
    size = UNIT_PA * power.sqrt()
    turns = torch.rand(size.shape, generator=torch.Generator().manual_seed(0))
    guess = last = torch.polar(size, 2 * torch.pi * turns)
    for _ in range(_PHASINGS):
        rebuilt = torch.stft(torch.istft(guess, **frames), **frames, return_complex=True)
        guess, last = size * torch.sgn(rebuilt + _MOMENTUM * (rebuilt - last)), rebuilt
    return torch.istft(guess, **frames).numpy()


@cache
def band_weights() -> np.ndarray:
    """(band, bin) triangles of equal area."""
    shapes = triangles(_EDGES_HZ, np.fft.rfftfreq(WINDOW, 1 / ANALYSIS_RATE_HZ))
    return (shapes * 2 / (_EDGES_HZ[2:] - _EDGES_HZ[:-2])[:, None]).astype(np.float32)
