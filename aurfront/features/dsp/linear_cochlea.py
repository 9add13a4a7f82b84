"""The ear's cochlea near threshold, where it is linear, so that a spectrum gives its vibration."""

from functools import cache

import numpy as np
import scipy.fft

from aurfront.ear import SAMPLE_RATE_HZ, simulate
from aurfront.features.dsp.spectra import ANALYSIS_RATE_HZ, UNIT_PA, hann
from aurfront.features.frames import WINDOW_S

N_FFT = 1024
WINDOW = hann(round(WINDOW_S * ANALYSIS_RATE_HZ))
_FAINT_PA = 1e-6  # a click that leaves the cochlea linear


@cache
def cochlear_weights() -> np.ndarray:
    """(channel, bin) weights from the power spectrum under ``WINDOW`` to mean square displacement in nm²."""
    click = np.zeros(N_FFT * SAMPLE_RATE_HZ // ANALYSIS_RATE_HZ)
    click[0] = _FAINT_PA
    nm_per_unit = simulate(click, SAMPLE_RATE_HZ).displacement * (1e9 * UNIT_PA / _FAINT_PA)
    response = np.abs(scipy.fft.rfft(nm_per_unit)[:, : N_FFT // 2 + 1]) ** 2
    return (2 * response / (N_FFT * (WINDOW @ WINDOW))).astype(np.float32)
