"""The stages that most front ends share: compression, cepstra, normalisation and deltas."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy.fft
import scipy.ndimage

from aurfront.errors import InputError
from aurfront.features.frames import FRAME_RATE_HZ
from aurfront.features.parts import Stage
from aurfront.options import Between, Proportion

_TINY_DEVIATION = 1e-4  # keeps a constant feature at zero


@dataclass(frozen=True)
class Log(Stage):
    """The natural logarithm of each value plus ``floor``."""

    floor: float = 1e-6

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(frames, 0) + np.float32(self.floor))


@dataclass(frozen=True)
class Power(Stage):
    """Each value's positive part, raised to ``exponent``."""

    exponent: float = 0.5

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return np.maximum(frames, 0) ** np.float32(self.exponent)


@dataclass(frozen=True)
class Cepstra(Stage):
    """The first ``n_ceps`` coefficients, C0 included, of an orthonormal DCT across channels."""

    n_ceps: int = 12

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if self.n_ceps > len(frames):
            raise InputError(f"n_ceps must be at most the {len(frames)} channels, not {self.n_ceps}")
        return scipy.fft.dct(frames, axis=0, norm="ortho")[: self.n_ceps].copy()


@dataclass(frozen=True)
class Normalize(Stage):
    """Zero mean and, optionally, unit variance for each feature: over the clip, or a sliding ``window_s``.

    One word is too short to tell a feature's variance. ``pooling`` moves each feature's divisor, in the
    logarithm, that share of the way to the rms of all the features together.
    """

    variance: bool = True
    window_s: float | None = None
    pooling: Proportion = 0.0

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        centred = frames - self._mean(frames.astype(float))
        if self.variance:
            own = np.maximum(self._mean(centred**2), 0)
            pooled = own ** (1 - self.pooling) * own.mean(axis=0) ** self.pooling
            centred /= np.sqrt(pooled) + _TINY_DEVIATION
        return centred.astype(np.float32)

    def _mean(self, frames: np.ndarray) -> np.ndarray:
        if self.window_s is None:
            return frames.mean(axis=1, keepdims=True)
        size = 2 * min(round(self.window_s * FRAME_RATE_HZ / 2), frames.shape[1]) + 1
        inside = scipy.ndimage.uniform_filter1d(np.ones(frames.shape[1]), size, mode="constant")
        return scipy.ndimage.uniform_filter1d(frames, size, mode="constant") / inside


@dataclass(frozen=True)
class Deltas(Stage):
    """The features, then ``order`` successive regression slopes, each over ±``span`` frames."""

    order: Annotated[int, Between(0, 4)] = 2
    span: Annotated[int, Between(1, 100)] = 4

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        lags = np.arange(-self.span, self.span + 1)
        orders = [frames]
        for _ in range(self.order):
            orders.append(scipy.ndimage.correlate1d(orders[-1], lags / (lags @ lags), mode="nearest"))
        return np.concatenate(orders)
