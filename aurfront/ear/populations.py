"""Populations of neurons: from release rates to the spikes of one fibre or cell type."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from aurfront import limits
from aurfront.checks import check_choice, check_count
from aurfront.ear import lanes
from aurfront.ear.fibers import Bundles, Fibers
from aurfront.ear.grid import SAMPLE_RATE_HZ
from aurfront.ear.lanes import WIDTH, load, store
from aurfront.ear.nucleus import CellParams, Cells
from aurfront.ear.onset import OnsetCells, OnsetParams, SharedInputs
from aurfront.ear.params import NUCLEUS_TYPES, POPULATIONS, EarParams
from aurfront.ear.refractoriness import ExpectedFiring
from aurfront.jit import kernel
from aurfront.seeds import derive_seed


@dataclass(frozen=True)
class Population:
    """Which neurons to listen to.

    ``fibers=None`` gives a fibre type's expected rate, and a number simulates so many fibres a channel.
    Nucleus cells always get the real spikes of their own hsr fibres, whatever ``fibers`` is.
    """

    name: str = "hsr"
    fibers: int | None = None
    offset_adaptation: bool = True

    def __post_init__(self) -> None:
        check_choice("population", self.name, POPULATIONS)
        if self.fibers is not None:
            object.__setattr__(self, "fibers", check_count("fibers", self.fibers, 1, limits.MAX_FIBERS))

    @property
    def fiber(self) -> str:
        """The fibre type that these neurons are, or are driven by."""
        return "hsr" if self.name in NUCLEUS_TYPES else self.name


def resting_fibers(bundles: Bundles, params: EarParams, fiber: str, seed: int) -> Fibers:
    """Spiking fibres of one type. Each type draws its own random numbers."""
    return Fibers(
        bundles, params.refractoriness.recovery(), params.resting_release(fiber), derive_seed(seed, fiber)
    )


def resting_cells(
    cell: CellParams | OnsetParams,
    centres: np.ndarray,
    channels: np.ndarray,
    params: EarParams,
    fiber: str,
    seed: int,
) -> list[Callable[[np.ndarray], np.ndarray]]:
    """The two steps of the cells on the columns ``centres``: from releases to inputs, and on to spikes."""
    count = cell.per_channel * len(centres)
    if isinstance(cell, OnsetParams):
        inputs = SharedInputs(cell, centres, channels)
        fibers = resting_fibers(inputs.bundles, params, fiber, seed)
        return [partial(inputs.counts, fibers), OnsetCells(cell, count).process]
    return [
        resting_fibers(cell.wire(centres, channels), params, fiber, seed).counts,
        Cells(cell, count).process,
    ]


class Neurons:
    """A running population on some channels."""

    def __init__(self, population: Population, params: EarParams, channels: np.ndarray, seed: int) -> None:
        columns, self._channels = np.arange(len(channels)), len(channels)
        self._copies, self._scale = 1, 1.0
        if population.name in NUCLEUS_TYPES:
            cell = getattr(params, population.name)
            self.steps = resting_cells(cell, columns, channels, params, population.fiber, seed)
            self._copies, self._scale = cell.per_channel, SAMPLE_RATE_HZ / cell.per_channel
        elif population.fibers is not None:
            bundles = Bundles.of_population(columns, channels, population.fibers)
            self.steps = [resting_fibers(bundles, params, population.fiber, seed).counts]
            self._scale = SAMPLE_RATE_HZ / population.fibers
        else:
            resting_rate = params.resting_release(population.fiber)
            self.steps = [ExpectedFiring(params.refractoriness, resting_rate, len(channels)).process]

    def rates(self, release_rate: np.ndarray, bin_samples: int) -> np.ndarray:
        """Releases per second (sample, padded channel), in whole blocks, to spikes/s (bin, channel)."""
        signal = release_rate
        for process in self.steps:
            signal = process(signal)
        bins = lanes.empty(len(signal) // bin_samples, signal.shape[1])
        _bin(signal, bin_samples, self._scale / bin_samples, bins)
        return (
            bins[:, : self._copies * self._channels]
            .reshape(len(bins), self._copies, self._channels)
            .sum(axis=1)
        )


@kernel
def _bin(signal: np.ndarray, size: int, scale: float, out: np.ndarray) -> None:
    for row in range(len(out)):
        for i in range(0, signal.shape[1], WIDTH):
            total = load(signal, row * size, i)
            for t in range(row * size + 1, (row + 1) * size):
                total += load(signal, t, i)
            store(out, row, i, scale * total)
