"""The fine timing of the spikes, as spectra. It resolves the harmonics that the fibres' rates blur.

A frequency entrains fibres around its own place, each with the phase of the travelling wave there. A beam
adds up a stretch of them with that phase taken off, and so also undoes the cochlea's delay.
"""

from functools import cache

import numpy as np
import scipy.fft

from aurfront.ear import CF_HZ
from aurfront.ear.smooth.grid import NERVE_RATE_HZ
from aurfront.features.dsp.spectra import ANALYSIS_RATE_HZ, hann, power_spectra, windows
from aurfront.features.frames import FRAME_RATE_HZ
from aurfront.listener.spectrum import WINDOW, band_weights

PAIRS = 40
"""The pairs of neighbouring channels whose spikes are timed together, up to a CF of 6.3 kHz."""
TIMED_BANDS = 54
"""The mel bands below 3 kHz."""
BINS = NERVE_RATE_HZ // FRAME_RATE_HZ
"""In a frame."""

# A beam's middle, in channels from the frequency's own towards the base; its width; and radians a channel.
# Four such beams explain about 70 % of the variance of a noisy spectrum's detail. More add little.
_BEAMS = ((-1, 1.5, 1.3), (3, 2, 1.0), (6, 3, 0.6), (13, 5, 0.3))
BEAMS = len(_BEAMS)
_LATENCY_S = 0.0015  # which all fibres share
_FLOOR = 0.3  # about the noise of a healthy nerve at rest
_WINDOW = WINDOW * NERVE_RATE_HZ // ANALYSIS_RATE_HZ
_BLOCK_FRAMES, _MARGIN_FRAMES = 54, 5
_BLOCK = (_BLOCK_FRAMES + 2 * _MARGIN_FRAMES) * BINS


def timed_spikes(rates: np.ndarray, fibers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Poisson counts (bin, pair) for ``rates`` (fibre type, bin, channel) and ``fibers`` (channel, type)."""
    each_type = [rate * (count / NERVE_RATE_HZ) for rate, count in zip(rates, fibers.T, strict=True)]
    means = sum(each_type[1:], each_type[0])
    paired = means[:, : 2 * PAIRS : 2] + means[:, 1 : 2 * PAIRS : 2]
    return rng.poisson(np.maximum(paired, 0)).astype(np.uint16)


def synchrony(spikes: np.ndarray, fibers: np.ndarray) -> np.ndarray:
    """(frame, beam, band) for `timed_spikes`, in bels above the noise of fibres at 100 spikes/s."""
    in_pair = fibers[: 2 * PAIRS].reshape(PAIRS, -1).sum(axis=1)
    scale = np.sqrt(NERVE_RATE_HZ / (100 * (in_pair + 1)), dtype=np.float32)
    steering, bands = _filters()
    margin, frames, blocks = _MARGIN_FRAMES * BINS, len(spikes) // BINS, []
    padded = np.pad(spikes, ((margin, _BLOCK), (0, 0)), mode="symmetric")
    for start in range(0, len(spikes), _BLOCK_FRAMES * BINS):
        block = padded[start : start + _BLOCK] * scale
        beams = scipy.fft.irfft((steering @ scipy.fft.rfft(block, axis=0)[..., None])[..., 0].T)
        framed = windows(beams[:, margin - _WINDOW // 2 :], _WINDOW, BINS)[:, :_BLOCK_FRAMES]
        blocks.append(power_spectra(framed * hann(_WINDOW), _WINDOW) @ bands)
    return np.log10(np.concatenate(blocks, axis=1)[:, :frames].swapaxes(0, 1) + _FLOOR)


@cache
def _filters() -> tuple[np.ndarray, np.ndarray]:
    """Each pair's weight (frequency, beam, pair), and each band's (bin, band), which give white noise a 1."""
    hz = scipy.fft.rfftfreq(_BLOCK, 1 / NERVE_RATE_HZ)[:, None, None]
    middle, width, slope = np.array(_BEAMS).T[..., None]
    off = 2 * np.arange(PAIRS) + 0.5 - np.interp(hz, CF_HZ, range(len(CF_HZ))) - middle
    size = np.exp(-0.5 * (off / width) ** 2)
    size *= (hz / CF_HZ[0]).clip(0, 1) ** 2 / np.linalg.norm(size, axis=-1, keepdims=True)
    steering = np.where(size < 1e-6, 0, size) * np.exp(1j * (2 * np.pi * hz * _LATENCY_S - slope * off))
    bands = band_weights()[:TIMED_BANDS, : _WINDOW // 2 + 1].T
    return steering.astype(np.complex64), bands / (bands.sum(axis=0) * np.sum(hann(_WINDOW) ** 2))
