"""The pitch tracker: the peak of the window-corrected autocorrelation, after Boersma (1993)."""

import numpy as np
import scipy.fft
import scipy.ndimage

from aurfront.features.dsp.spectra import UNIT_PA, Framed, hann, power_spectra, windows

MIN_F0_HZ = 60
MAX_F0_HZ = 500
UNVOICED_F0_HZ = 160.0  # between men's and women's voices
_RATE_HZ = 8_000
_N_FFT = 512
_LAGS = _RATE_HZ // MIN_F0_HZ + 2
_WINDOW = 376  # nearly three of the longest periods, and short enough that no lag wraps round
_BAND_HZ = (80.0, 1_200.0)  # where voiced speech stands highest above most noises
_OCTAVE_COST = 0.05  # a period beats its multiples, which correlate nearly as well
_VOICED = 0.6  # the least correlation of a voiced frame
_QUIET = 1e-3  # frames with less of the strongest one's power are background
_MEDIAN_FRAMES = 5
_BACKGROUND = 0.5  # the fraction of frames that are too weak to speak for the talker


def track_pitch(pressure: np.ndarray, sample_rate: int) -> np.ndarray:
    """f0 in Hz for each frame of samples (time,). It is interpolated across unvoiced frames."""
    period, strength, power = _periods(pressure, sample_rate)
    voiced = np.flatnonzero((strength > _VOICED) & (power > _QUIET * power.max()))
    if not voiced.size:
        return np.full(period.size, UNVOICED_F0_HZ)
    f0_hz = scipy.ndimage.median_filter(_RATE_HZ / period[voiced], _MEDIAN_FRAMES, mode="mirror")
    return np.interp(np.arange(period.size), voiced, f0_hz)


def typical_pitch(pressure: np.ndarray, sample_rate: int) -> float:
    """A clip's f0 in Hz: the median, weighted towards periodic frames that stand above the background."""
    period, strength, power = _periods(pressure, sample_rate).astype(float)
    weights = np.sqrt(np.maximum(power - np.quantile(power, _BACKGROUND), 0)) * np.maximum(strength, 0) ** 4
    if not weights.any():
        return UNVOICED_F0_HZ
    order = np.argsort(period)
    return _RATE_HZ / period[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]]


def _periods(pressure: np.ndarray, sample_rate: int) -> np.ndarray:
    sound = Framed(pressure, sample_rate, _RATE_HZ)
    return sound.gather(lambda block: _best_periods(sound.around(block, _WINDOW), sound.hop))


def _best_periods(samples: np.ndarray, hop: int) -> np.ndarray:
    """Rows of the best period in samples, the correlation there, and the power."""
    window = hann(_WINDOW)
    squared_hz = scipy.fft.rfftfreq(_N_FFT, 1 / _RATE_HZ) ** 2
    low, high = (squared_hz**2 / corner**4 for corner in _BAND_HZ)
    spectra = power_spectra(windows(samples, _WINDOW, hop) * (window / UNIT_PA), _N_FFT)
    products = scipy.fft.irfft(spectra * (low / (1 + low) / (1 + high)))[:, :_LAGS]
    products /= scipy.fft.irfft(power_spectra(window, _N_FFT))[:_LAGS]
    power = products[:, 0]
    correlation = products / (power[:, None] + 1e-30)

    lags = np.arange(_RATE_HZ // MAX_F0_HZ, _LAGS - 1)
    before, at, after = (correlation[:, lags + shift] for shift in (-1, 0, 1))
    is_peak = (at > before) & (at >= after)
    offset = np.divide(before - after, 2 * (before + after - 2 * at), out=np.zeros_like(at), where=is_peak)
    # Onsets push the corrected correlation past 1 at long lags, which must not count in their favour.
    height = np.where(is_peak, np.minimum(at - offset * (before - after) / 4, 1), -1)
    best = np.arange(len(at)), np.argmax(height - _OCTAVE_COST * np.log2(lags), axis=1)
    return np.array([(lags + offset)[best], height[best], power])
