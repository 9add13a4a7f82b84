"""The ear as a source of frames: firing rates under a 25 ms Hann window every 10 ms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from aurfront.checks import check_pressure, check_waveform
from aurfront.ear import N_CHANNELS, EarParams, EarStream, Population
from aurfront.ear.stream import check_chunk
from aurfront.features.frames import FRAME_RATE_HZ, WINDOW_S, frame_count
from aurfront.features.parts import Source
from aurfront.jit import kernel
from aurfront.level import Calibration

_BIN_S = 0.001
_HOP = round(1 / FRAME_RATE_HZ / _BIN_S)
_REACH = int(WINDOW_S / 2 / _BIN_S)  # bins on each side of a frame's centre
_WINDOW = np.cos(np.pi * (np.arange(-_REACH, _REACH) + 0.5) * _BIN_S / WINDOW_S).astype(np.float32) ** 2


@dataclass(frozen=True)
class EarRates(Source):
    """The rate-place pattern of one population: (91, frame), spikes/s a neuron.

    ``population`` is hsr, msr, lsr, octopus, bushy, stellate or onset. ``fibers=None`` gives the expected
    rate of a fibre type; a number simulates so many fibres a channel.
    """

    population: str = "hsr"
    fibers: int | None = None
    offset_adaptation: bool = True
    outer_ear: bool = True
    params: EarParams = EarParams()

    revision = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.neurons  # refuses an unknown population, and too many fibres

    @property
    def neurons(self) -> Population:
        """The population that this source listens to."""
        return Population(self.population, self.fibers, self.offset_adaptation)

    def __call__(self, pressure: np.ndarray, sample_rate: int, *, seed: int = 0) -> np.ndarray:
        return self.together([self], pressure, sample_rate, seed=seed)[0]

    @classmethod
    def together(
        cls, sources: Sequence[Self], pressure: np.ndarray, sample_rate: int, *, seed: int = 0
    ) -> list[np.ndarray]:
        """Sources with the same ear share one pass through its cochlea."""
        return hear(sources, check_waveform(pressure, sample_rate), sample_rate, None, seed)


def hear(
    sources: Sequence[EarRates], samples: np.ndarray, sample_rate: int, scale: Calibration | None, seed: int
) -> list[np.ndarray]:
    """Each source's (channel, frame) for checked samples (time,), which ``scale`` turns into pascals."""
    outputs: dict[EarRates, np.ndarray] = {}
    for outer_ear, params in {(source.outer_ear, source.params) for source in sources}:
        group = [source for source in sources if (source.outer_ear, source.params) == (outer_ear, params)]
        populations = [source.neurons for source in group]
        ear = EarStream(sample_rate, populations, outer_ear=outer_ear, params=params, seed=seed)
        outputs.update(zip(group, FrameStream(ear).run(samples, scale), strict=True))
    return [outputs[source] for source in sources]


class FrameStream:
    """Frames from a running ear with 1 ms bins. At either end, the window covers what sound there is."""

    def __init__(self, ear: EarStream) -> None:
        self._ear = ear
        self._opening = np.empty(0)
        self._offset: float | None = None
        self._bins = np.empty((len(ear.populations), 0, N_CHANNELS), np.float32)
        self._dropped = self._frames = self._samples = 0

    def run(self, samples: np.ndarray, calibration: Calibration | None = None) -> np.ndarray:
        """A whole checked sound, scaled to pascals a second at a time, to (population, channel, frame)."""
        second, scale = self._ear.sample_rate, calibration or np.asarray
        check_pressure(scale(np.array([samples.min(), samples.max()])))
        out = np.empty((len(self._bins), N_CHANNELS, frame_count(samples.size, second)), np.float32)
        for start in range(0, samples.size + second, second):
            first, chunk = self._frames, samples[start : start + second]
            frames = self.process(scale(chunk)) if chunk.size else self.finish()
            out[..., first : self._frames] = frames
        return out

    def process(self, chunk: np.ndarray) -> np.ndarray:
        """Checked samples (time,) in pascals to the complete frames: (population, channel, frame)."""
        bins = self._ear.process_checked(self._without_offset(chunk, last=False))
        self._samples += chunk.size
        available = self._dropped + self._bins.shape[1] + bins.shape[-1]
        return self._frame(bins, max((available - _REACH) // _HOP + 1, 0))

    def finish(self) -> np.ndarray:
        """The remaining frames."""
        bins = [self._ear.process_checked(self._without_offset(np.empty(0), last=True)), self._ear.finish()]
        frames = frame_count(self._samples, self._ear.sample_rate) if self._samples else 0
        return self._frame(np.concatenate(bins, axis=-1), frames)

    def _without_offset(self, chunk: np.ndarray, *, last: bool) -> np.ndarray:
        """The middle ear blocks a DC offset, but would hear its onset as a click. So take it to have been
        there for ever, and estimate it by the median of the first 10 ms."""
        if self._offset is None:
            chunk = self._opening = np.concatenate([self._opening, chunk])
            needed = self._ear.sample_rate // FRAME_RATE_HZ
            if chunk.size < (1 if last else needed):
                return chunk[:0]
            self._offset = float(np.median(chunk[:needed]))
        return np.subtract(chunk, self._offset, dtype=float)

    def _frame(self, new_bins: np.ndarray, until: int) -> np.ndarray:
        bins = np.ascontiguousarray(np.concatenate([self._bins, new_bins.transpose(0, 2, 1)], axis=1))
        frames = _average(bins, self._frames * _HOP - _REACH - self._dropped, until - self._frames, _WINDOW)
        spent = max(until * _HOP - _REACH - self._dropped, 0)
        self._bins, self._dropped, self._frames = bins[:, spent:], self._dropped + spent, until
        return frames.transpose(0, 2, 1)


class NeurogramStream:
    """A neurogram of sound that arrives in chunks, as pascals.

    The joined outputs are exactly those of one call of ``Neurogram`` with ``level_db=None``.

    Args:
        sample_rate: The input's sample rate in Hz.
        population: ``hsr``, ``msr``, ``lsr``, ``octopus``, ``bushy``, ``stellate`` or ``onset``.
        fibers: ``None`` gives the expected rate, and a number simulates so many fibres per channel.
        offset_adaptation: Whether fibres fall silent for a moment after a sound.
        params: The physiological constants, or ``None`` for the normal ear.
        seed: The random seed for the spikes.

    >>> stream = NeurogramStream(16000, population="octopus")
    >>> parts = [stream.process(np.zeros(700)), stream.process(np.zeros(900)), stream.finish()]
    >>> np.concatenate(parts, axis=-1).shape
    (91, 11)
    """

    def __init__(
        self,
        sample_rate: int = 16000,
        *,
        population: str = "hsr",
        fibers: int | None = None,
        offset_adaptation: bool = True,
        params: EarParams | None = None,
        seed: int = 0,
    ) -> None:
        neurons = Population(population, fibers, offset_adaptation)
        ear = EarStream(sample_rate, [neurons], params=params, seed=seed)
        self._stream, self._sample_rate = FrameStream(ear), ear.sample_rate

    def process(self, pressure: ArrayLike) -> np.ndarray:
        """Samples (time,) to the frames that are complete: (91, frame), spikes/s a neuron."""
        return self._stream.process(check_chunk(pressure, self._sample_rate))[0]

    def finish(self) -> np.ndarray:
        """The remaining frames."""
        return self._stream.finish()[0]


@kernel
def _average(bins: np.ndarray, first_start: int, frames: int, window: np.ndarray) -> np.ndarray:
    out = np.zeros((bins.shape[0], frames, bins.shape[2]), np.float32)
    for population in range(bins.shape[0]):
        for frame in range(frames):
            start = first_start + frame * _HOP
            low, high = max(-start, 0), min(window.size, bins.shape[1] - start)
            scale = np.float32(1) / window[low:high].sum()
            for lag in range(low, high):
                for channel in range(bins.shape[2]):
                    out[population, frame, channel] += (
                        scale * window[lag] * bins[population, start + lag, channel]
                    )
    return out
