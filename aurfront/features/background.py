"""Turning down whatever does not stand above a clip's background."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from aurfront.features.dsp.smoothing import gaussian_mean
from aurfront.features.parts import Stage
from aurfront.options import Between, Proportion

_TINY_POWER = 1e-9  # keeps silence finite


@dataclass(frozen=True)
class SuppressBackground(Stage):
    """Band powers, each times the share of it that is not background.

    Power is smoothed by a Gaussian of ``frames``, and a band's background is the ``floor_quantile`` of that
    over the clip. The share is what exceeds ``margin`` times the background, but no less than ``depth_db``
    below the whole. It is smoothed by a Gaussian of ``channels``.
    """

    floor_quantile: Proportion = 0.15
    margin: Annotated[float, Between(0, 100)] = 2.0
    depth_db: Annotated[float, Between(0, 60)] = 10.0
    frames: Annotated[float, Between(0.1, 100)] = 4.0
    channels: Annotated[float, Between(0.1, 100)] = 2.0

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        power = np.maximum(frames, 0)
        return power * self.share(power)

    def share(self, power: np.ndarray) -> np.ndarray:
        """The power gain for each (channel, frame)."""
        smooth = gaussian_mean(power, self.frames, axis=1) + _TINY_POWER
        floor = np.quantile(smooth, self.floor_quantile, axis=1, keepdims=True)
        share = np.maximum(1 - self.margin * floor / smooth, 10 ** (-self.depth_db / 10))
        return gaussian_mean(share, self.channels, axis=0)
