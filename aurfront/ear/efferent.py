"""Efferent control: a gain for each channel, between the passive line and the outer hair cells.

Ferry and Meddis (2007) model the olivocochlear reflex in the same place, as an attenuation at the input of
the cochlea's nonlinear path.
"""

import numpy as np

from aurfront.ear import lanes
from aurfront.ear.grid import SAMPLE_RATE_HZ
from aurfront.ear.lanes import WIDTH, load, store
from aurfront.errors import InputError
from aurfront.jit import kernel

_STEP = SAMPLE_RATE_HZ // 100


class Efferent:
    """Applies ``gain`` (channel, step), given every 10 ms from time zero. It glides; the last holds."""

    def __init__(self, gain: np.ndarray, channels: int) -> None:
        if np.ndim(gain) != 2 or len(gain) != channels or not np.size(gain) or not np.isfinite(gain).all():
            raise InputError(f"efferent_gain must be finite, of shape ({channels}, steps of 10 ms)")
        self._gain = lanes.pack(np.transpose(gain))
        self._now = 0

    def process(self, displacement_nm: np.ndarray) -> np.ndarray:
        """(sample, padded channel) in nm, changed in place."""
        _run(displacement_nm, self._gain, self._now)
        self._now += len(displacement_nm)
        return displacement_nm


@kernel
def _run(signal: np.ndarray, gain: np.ndarray, now: int) -> None:
    last = len(gain) - 1
    for t in range(len(signal)):
        step, phase = divmod(now + t, _STEP)
        for i in range(0, signal.shape[1], WIDTH):
            before, after = load(gain, min(step, last), i), load(gain, min(step + 1, last), i)
            store(signal, t, i, load(signal, t, i) * (before + phase * (1 / _STEP) * (after - before)))
