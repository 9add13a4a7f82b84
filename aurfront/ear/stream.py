"""The running ear: chunks of sound in, finely binned firing rates out, in constant memory."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from aurfront.checks import check_choice, check_pressure, check_sample_rate, check_seed, check_waveform
from aurfront.ear.cochlea import Cochlea
from aurfront.ear.fibers import BLOCK
from aurfront.ear.grid import CF_HZ, SAMPLE_RATE_HZ, check_channels
from aurfront.ear.params import EarParams, check_params
from aurfront.ear.populations import Neurons, Population
from aurfront.ear.resampler import Resampler
from aurfront.errors import InputError

STRIDE = 40 * BLOCK
"""The samples that a stage takes at a time: few enough for the core's cache, enough to hide the call."""


class EarStream:
    """The ear as a stream. However a sound is cut into chunks, the joined outputs are exactly the same.

    All ``populations`` (names, or ``Population`` objects) share one pass through the cochlea. A bin holds
    ``bin_samples`` samples at 48 kHz: a divisor of 48, so 1 ms at most.

    >>> ear = EarStream(16000, ["hsr", "octopus"])
    >>> parts = [ear.process(np.zeros(800)), ear.process(np.zeros(800)), ear.finish()]
    >>> np.concatenate(parts, axis=-1).shape
    (2, 91, 100)
    """

    def __init__(
        self,
        sample_rate: int,
        populations: Iterable[str | Population] = ("hsr",),
        *,
        bin_samples: int = BLOCK,
        outer_ear: bool = True,
        channels: ArrayLike | None = None,
        params: EarParams | None = None,
        seed: int = 0,
    ) -> None:
        self.sample_rate = check_sample_rate(sample_rate)
        names = [populations] if isinstance(populations, str | Population) else populations
        self.populations = tuple(name if isinstance(name, Population) else Population(name) for name in names)
        if not self.populations:
            raise InputError("give at least one population")
        check_choice("bin_samples", str(bin_samples), [str(n) for n in range(1, BLOCK + 1) if BLOCK % n == 0])
        numbers, params, seed = check_channels(channels), check_params(params), check_seed(seed)
        self.cf = CF_HZ[numbers]
        self._bin_samples = int(bin_samples)
        self._resampler = Resampler(self.sample_rate)
        self._cochlea = Cochlea(params, numbers, outer_ear=outer_ear)
        self._synapses = {
            (fiber, adapt): params.synapses(fiber, len(numbers), offset_adaptation=adapt)
            for fiber, adapt in {(each.fiber, each.offset_adaptation) for each in self.populations}
        }
        self._neurons = [Neurons(population, params, numbers, seed) for population in self.populations]
        self._waiting = np.empty(0, np.float32)
        self._finished = False

    def process(self, pressure: ArrayLike) -> np.ndarray:
        """Samples (time,) in pascals to the bins that are ready: (population, channel, bin), in spikes/s."""
        self._check_running()
        chunk = check_chunk(pressure, self.sample_rate)
        second = self.sample_rate
        parts = [
            self._advance(self._resampler.process(chunk[i : i + second]))
            for i in range(0, chunk.size, second)
        ]
        return np.concatenate(parts or [self._advance(self._waiting[:0])], axis=-1)

    def finish(self) -> np.ndarray:
        """The remaining bins. The last is filled up with silence."""
        self._check_running()
        self._finished = True
        rest = self._resampler.finish()
        samples = self._waiting.size + rest.size
        return self._advance(np.pad(rest, (0, -samples % BLOCK)))[..., : -(-samples // self._bin_samples)]

    @property
    def bin_s(self) -> float:
        """The width of a bin in seconds."""
        return self._bin_samples / SAMPLE_RATE_HZ

    def _check_running(self) -> None:
        if self._finished:
            raise InputError("this stream has finished; make a new one for the next sound")

    def _advance(self, samples: np.ndarray) -> np.ndarray:
        samples = np.concatenate([self._waiting, samples])
        samples, self._waiting = np.split(samples, [samples.size - samples.size % BLOCK])
        size = self._bin_samples
        rates = np.empty((len(self.populations), samples.size // size, len(self.cf)), np.float32)
        for start in range(0, samples.size, STRIDE):
            potential = self._cochlea.process(samples[start : start + STRIDE])
            release = {kind: synapses.process(potential) for kind, synapses in self._synapses.items()}
            for out, population, neurons in zip(rates, self.populations, self._neurons, strict=True):
                drive = release[population.fiber, population.offset_adaptation]
                out[start // size : (start + STRIDE) // size] = neurons.rates(drive, size)
        return rates.transpose(0, 2, 1)


def check_chunk(pressure: ArrayLike, sample_rate: int) -> np.ndarray:
    """A chunk of a stream, in pascals. Unlike a whole sound, it may be empty."""
    if np.shape(pressure) == (0,):
        return np.empty(0, np.float32)
    chunk = check_waveform(pressure, sample_rate)
    check_pressure(chunk)
    return chunk
