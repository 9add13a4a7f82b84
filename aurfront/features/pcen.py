"""Per-channel energy normalisation (Wang, Getreuer, Hughes, Lyon and Saurous, 2017)."""

from dataclasses import dataclass

import numpy as np

from aurfront.checks import check_number, check_positive
from aurfront.features.dsp.smoothing import one_pole
from aurfront.features.parts import Stage

_TINY_ENERGY = 1e-6


@dataclass(frozen=True)
class Pcen(Stage):
    """``(E / M**gain + bias)**power - bias**power``, with M a running mean of E.

    It equals librosa's ``pcen``, whose first import compiles for many seconds, except that M starts at
    the channel's median: librosa starts at a fixed level, which takes most of a short clip to forget.
    """

    gain: float = 0.98
    bias: float = 2.0
    power: float = 0.5
    smoothing: float = 0.025

    def __post_init__(self) -> None:
        check_number("gain", self.gain, 0, 1)
        check_positive("bias", self.bias)
        check_number("power", self.power, 0.01, 1)
        check_number("smoothing", self.smoothing, 0, 1)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        energy = np.maximum(frames, 0, dtype=float)
        mean = one_pole(energy, 1 - self.smoothing, np.median(energy, axis=1))
        normalized = energy / (_TINY_ENERGY + mean) ** self.gain
        return ((normalized + self.bias) ** self.power - self.bias**self.power).astype(np.float32)
