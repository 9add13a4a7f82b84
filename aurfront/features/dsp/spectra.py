"""Windows of sound on the frame grid, and their spectra, a block at a time so that memory stays bounded."""

from collections.abc import Callable

import numpy as np
import scipy.fft
import soxr

from aurfront.features.frames import FRAME_RATE_HZ, frame_count

ANALYSIS_RATE_HZ = 16_000
# The pressure that spectra count as 1. It leaves the usual offset of 1e-6 under a logarithm some 80 dB
# below speech at 50 dB SPL, and still 45 dB below it at 15 dB SPL.
UNIT_PA = 0.01
BLOCK_FRAMES = 200


class Framed:
    """A sound at a fixed analysis rate, so that its channels mean the same whatever rate it came at.

    It keeps the frame count of the original, and is mirrored beyond both ends, as in torchaudio.
    """

    def __init__(self, pressure: np.ndarray, sample_rate: int, rate: int = ANALYSIS_RATE_HZ) -> None:
        self.rate = rate
        self.hop = rate // FRAME_RATE_HZ
        self.frames = frame_count(pressure.size, sample_rate)
        samples = pressure.astype(np.float32, copy=False)
        if sample_rate != rate:
            samples = soxr.resample(samples, sample_rate, rate)
        self.samples = samples if samples.size else np.zeros(1, np.float32)

    def excerpt(self, start: int, stop: int) -> np.ndarray:
        """The samples from ``start`` to ``stop``, either of which may lie outside the sound."""
        last = self.samples.size - 1
        if start >= 0 and stop <= last + 1:
            return self.samples[start:stop]
        return self.samples[np.abs((np.arange(start, stop) + last) % max(2 * last, 1) - last)]

    def gather(self, analyze: Callable[[slice], np.ndarray]) -> np.ndarray:
        """Float32 (channel, frame), from what ``analyze`` makes of each successive block of frames."""
        for first in range(0, self.frames, BLOCK_FRAMES):
            block = slice(first, min(first + BLOCK_FRAMES, self.frames))
            part = analyze(block)
            if first == 0:
                whole = np.empty((len(part), self.frames), np.float32)
            whole[:, block] = part
        return whole

    def around(self, block: slice, length: int, *, lead: int = 0) -> np.ndarray:
        """The samples under windows of ``length`` centred on a block's frames, and ``lead`` before them."""
        start = block.start * self.hop - length // 2
        return self.excerpt(start - lead, start + (block.stop - block.start - 1) * self.hop + length)

    def band_power(
        self, window: np.ndarray, weights: np.ndarray, *, pre_emphasis: float = 0.0, exponent: float = 1.0
    ) -> np.ndarray:
        """(band, frame): power spectra, raised to ``exponent`` and summed under ``weights`` (band, bin)."""
        scaled = (window / UNIT_PA).astype(np.float32)
        n_fft = 2 * (weights.shape[1] - 1)

        def analyze(block: slice) -> np.ndarray:
            samples = self.around(block, window.size, lead=1)
            samples = samples[1:] - np.float32(pre_emphasis) * samples[:-1]
            power = power_spectra(windows(samples, window.size, self.hop) * scaled, n_fft)
            return weights @ (power if exponent == 1 else power ** np.float32(exponent)).T

        return self.gather(analyze)


def windows(samples: np.ndarray, length: int, hop: int) -> np.ndarray:
    """A view of (..., time) as (..., frame, length)."""
    return np.lib.stride_tricks.sliding_window_view(samples, length, axis=-1)[..., ::hop, :]


def hann(length: int) -> np.ndarray:
    """The periodic Hann window, whose peak is sample ``length // 2``."""
    return np.hanning(length + 1)[:-1].astype(np.float32)


def triangles(edges_hz: np.ndarray, at_hz: np.ndarray) -> np.ndarray:
    """(band, frequency) weights that rise from one edge to 1 at the next, and fall to the one after."""
    return np.array([np.interp(at_hz, edges_hz[i : i + 3], (0, 1, 0)) for i in range(len(edges_hz) - 2)])


def power_spectra(segments: np.ndarray, n_fft: int) -> np.ndarray:
    """(..., time) to the squared magnitudes (..., n_fft // 2 + 1)."""
    spectra = scipy.fft.rfft(segments, n_fft)
    return spectra.real**2 + spectra.imag**2


def autocorrelation(segments: np.ndarray, lags: int, weights: np.ndarray | None = None) -> np.ndarray:
    """(channel, frame, time) to (frame, lag), summed over channels under ``weights`` (channel, frame)."""
    n_fft = scipy.fft.next_fast_len(segments.shape[-1] + lags, real=True)
    total = np.zeros((segments.shape[1], n_fft // 2 + 1), np.float32)
    for c, channel in enumerate(segments):
        power = power_spectra(channel, n_fft)
        total += power if weights is None else weights[c, :, None] * power
    return scipy.fft.irfft(total, n_fft)[:, :lags]
