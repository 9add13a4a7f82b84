"""Turning down whatever does not stand above a clip's background."""

from dataclasses import dataclass

import numpy as np

from aurfront.checks import check_number
from aurfront.features.dsp.smoothing import gaussian_mean
from aurfront.features.parts import Stage

_TINY_POWER = 1e-9  # keeps silence finite


@dataclass(frozen=True)
class SuppressBackground(Stage):
    """Band powers, each times the share of it that is not background.

    Power is smoothed by a Gaussian of ``frames``, and a band's background is the ``floor_quantile`` of that
    over the clip. The share is what exceeds ``margin`` times the background, but no less than ``depth_db``
    below the whole. It is smoothed by a Gaussian of ``channels``.
    """

    floor_quantile: float = 0.15
    margin: float = 2.0
    depth_db: float = 10.0
    frames: float = 4.0
    channels: float = 2.0

    def __post_init__(self) -> None:
        check_number("floor_quantile", self.floor_quantile, 0, 1)
        check_number("margin", self.margin, 0, 100)
        check_number("depth_db", self.depth_db, 0, 60)
        check_number("frames", self.frames, 0.1, 100)
        check_number("channels", self.channels, 0.1, 100)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        power = np.maximum(frames, 0)
        return power * self.share(power)

    def share(self, power: np.ndarray) -> np.ndarray:
        """The power gain for each (channel, frame)."""
        smooth = gaussian_mean(power, self.frames, axis=1) + _TINY_POWER
        floor = np.quantile(smooth, self.floor_quantile, axis=1, keepdims=True)
        share = np.maximum(1 - self.margin * floor / smooth, 10 ** (-self.depth_db / 10))
        return gaussian_mean(share, self.channels, axis=0)
