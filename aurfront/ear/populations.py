"""Populations of neurons: from release rates to the spikes of one fibre or cell type."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from aurfront import limits
from aurfront.checks import check_choice, check_count, check_flag
from aurfront.ear import lanes
from aurfront.ear.fibers import BLOCK, Bundles, Fibers, FiberState, run_fibers
from aurfront.ear.grid import SAMPLE_RATE_HZ
from aurfront.ear.lanes import WIDTH, load, store
from aurfront.ear.nucleus import CellParams, Cells, CellState, run_cells
from aurfront.ear.onset import OnsetCells, OnsetParams, SharedInputs
from aurfront.ear.params import NUCLEUS_TYPES, POPULATIONS, EarParams
from aurfront.ear.refractoriness import ExpectedFiring, FiringState, run_firing
from aurfront.jit import kernel
from aurfront.seeds import derive_seed

_PIECE = 2 * BLOCK  # the samples that go through a population's stages together, inside the core's cache
_ONSET_PIECE = 20 * BLOCK  # its stages are joined in Python


@dataclass(frozen=True)
class Population:
    """Which neurons to listen to.

    Args:
        name: hsr, msr or lsr fibres, or octopus, bushy, stellate or onset cells.
        fibers: ``None`` gives a fibre type's expected rate; a number simulates so many fibres per channel.
            Nucleus cells always get the real spikes of their own hsr fibres.
        offset_adaptation: Whether fibres fall silent for a moment after a sound.

    Example:
        >>> Population("octopus").fiber
        'hsr'
    """

    name: str = "hsr"
    fibers: int | None = None
    offset_adaptation: bool = True

    def __post_init__(self) -> None:
        check_choice("population", self.name, POPULATIONS)
        object.__setattr__(self, "offset_adaptation", check_flag("offset_adaptation", self.offset_adaptation))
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
        columns, fiber = np.arange(len(channels)), population.fiber
        firing = fibers = cells = self._onset = None
        self._copies, self._scale = 1, 1.0
        if population.name in NUCLEUS_TYPES:
            cell = getattr(params, population.name)
            self._copies, self._scale = cell.per_channel, SAMPLE_RATE_HZ / cell.per_channel
            if isinstance(cell, OnsetParams):
                self._onset = resting_cells(cell, columns, channels, params, fiber, seed)
            else:
                fibers = resting_fibers(_wiring(cell, tuple(channels)), params, fiber, seed).state
                cells = Cells(cell, cell.per_channel * len(channels)).state
        elif population.fibers is not None:
            bundles = Bundles.of_population(columns, channels, population.fibers)
            fibers = resting_fibers(bundles, params, fiber, seed).state
            self._scale = SAMPLE_RATE_HZ / population.fibers
        else:
            firing = ExpectedFiring(params.refractoriness, params.resting_release(fiber), len(channels)).state
        self.firing = firing
        self._stages = (firing, fibers, cells)

    def rates(self, release_rate: np.ndarray, bin_samples: int, out: np.ndarray) -> None:
        """Releases per second (sample, padded channel), in whole blocks, to spikes/s in (bin, channel)."""
        binning = (bin_samples, self._copies, self._scale / bin_samples)
        if self._onset is None:
            _run(release_rate, *self._stages, *binning, out)
            return
        arrive, fire = self._onset
        for start in range(0, len(release_rate), _ONSET_PIECE):
            spikes = fire(arrive(release_rate[start : start + _ONSET_PIECE]))
            _bin(spikes, *binning, out[start // bin_samples :])


@lru_cache(maxsize=4)
def _wiring(cell: CellParams, channels: tuple[int, ...]) -> Bundles:
    return cell.wire(np.arange(len(channels)), np.array(channels))


@kernel
def _run(
    release: np.ndarray,
    firing: FiringState | None,
    fibers: FiberState | None,
    cells: CellState | None,
    size: int,
    copies: int,
    scale: float,
    out: np.ndarray,
) -> None:
    buffer = lanes.aligned(min(_PIECE, len(release)), -(-copies * out.shape[1] // WIDTH) * WIDTH)
    for start in range(0, len(release), _PIECE):
        piece = release[start : start + _PIECE]
        signal = buffer[: len(piece)]
        if firing is not None:
            run_firing(piece, firing, signal)
        if fibers is not None:
            run_fibers(piece, fibers, signal, None)
        if cells is not None:
            run_cells(signal, 0.0, cells)
        _bin(signal, size, copies, scale, out[start // size :])


@kernel
def _bin(signal: np.ndarray, size: int, copies: int, scale: float, out: np.ndarray) -> None:
    """Sum each ``size`` samples, and the ``copies`` of each channel. It overwrites the signal."""
    for row in range(len(signal) // size):
        for i in range(0, signal.shape[1], WIDTH):
            total = load(signal, row * size, i)
            for t in range(row * size + 1, (row + 1) * size):
                total += load(signal, t, i)
            store(signal, row, i, scale * total)
        for channel in range(out.shape[1]):
            out[row, channel] = signal[row, channel]
        for copy in range(1, copies):
            for channel in range(out.shape[1]):
                out[row, channel] += signal[row, np.uint64(copy * out.shape[1] + channel)]
