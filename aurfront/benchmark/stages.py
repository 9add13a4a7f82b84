"""The cost of each stage, and the least that its arithmetic could cost on this core."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from aurfront.benchmark.clips import RATE_HZ
from aurfront.benchmark.timing import Stopwatch, wall_s
from aurfront.ear import N_CHANNELS, SAMPLE_RATE_HZ, EarParams, EarStream, Population, lanes
from aurfront.ear.cochlea import Cochlea
from aurfront.ear.fibers import BLOCK
from aurfront.ear.lanes import PART, WIDTH, load, store
from aurfront.ear.populations import Neurons
from aurfront.ear.resampler import Resampler
from aurfront.ear.stream import STRIDE
from aurfront.features import Cepstra, Deltas, EarRates, Stream, frame_count
from aurfront.features.front_end import DEFAULT_LEVEL_DB
from aurfront.jit import kernel
from aurfront.level import set_level

_LINE, _COMPRESSION, _HAIR_CELLS, _SYNAPSES = "Transmission line", "Compression", "Hair cells", "Synapses"
_EXPECTED, _FIBERS = "Expected firing", "17,199 fibres"
_OCTOPUS = "182 octopus cells and their 10,920 fibres"
_POPULATIONS = {_EXPECTED: Population(), _FIBERS: Population(fibers=189), _OCTOPUS: Population("octopus")}

# Operations on 16 lanes for each sample at 48 kHz: the arithmetic and shuffles in the hot loops' AVX-512
# assembly. Loads, stores and the fibres' scalar thinning are left out, and a division counts as one.
_BLOCK_SUMS, _BUNDLE = 48, 74 / BLOCK  # a bundle draws at least once a block
VECTOR_OPERATIONS = {
    _LINE: 227,
    _COMPRESSION: 552,
    _HAIR_CELLS: 228,
    _SYNAPSES: 246,
    _EXPECTED: 138,
    _FIBERS: round(_BLOCK_SUMS + 4 * N_CHANNELS * _BUNDLE),
    _OCTOPUS: round(_BLOCK_SUMS + 2 * N_CHANNELS * _BUNDLE) + 984,
}
_CHAINS, _PEAK_STEPS, _PEAK_TURNS = 3, 500_000, 20


def stage_costs(clips: Sequence[np.ndarray], turns: int) -> dict[str, float]:
    """CPU ms a second of sound for each stage, in the order that sound meets them."""
    _time_stages(clips[0], Stopwatch())  # compiles or loads the kernels
    watch = Stopwatch()
    for clip in list(clips) * turns:
        _time_stages(clip, watch)
    return watch.costs_ms()


def peak_operations_per_s() -> float:
    """The most 16-lane multiply-adds that this core does in a second."""
    values = lanes.pack(np.ones((_CHAINS, WIDTH)))
    best_s = min(wall_s(_multiply_add, values, 0.5, _PEAK_STEPS) for _ in range(_PEAK_TURNS))
    return _CHAINS * WIDTH // PART * _PEAK_STEPS / best_s


def two_core_ceiling() -> float:
    """What a second thread adds to pure arithmetic: under 2 if the cores are busy or share their units."""

    def work(_: int) -> None:
        _multiply_add(lanes.pack(np.ones((_CHAINS, WIDTH))), 0.5, 40 * _PEAK_STEPS)

    def best_s(threads: int) -> float:
        with ThreadPoolExecutor(threads) as pool:
            return min(wall_s(lambda: list(pool.map(work, range(2)))) for _ in range(3))

    return best_s(1) / best_s(2)


def limit_ms(stage: str, operations_per_s: float) -> float:
    """The milliseconds that a second of sound would take if the core did nothing but this arithmetic."""
    return 1e3 * VECTOR_OPERATIONS[stage] * SAMPLE_RATE_HZ / operations_per_s


def _time_stages(clip: np.ndarray, watch: Stopwatch) -> None:
    timed, seconds = watch.time, clip.size / RATE_HZ
    timed("Setting up an ear for each clip", seconds, EarStream, RATE_HZ, ("hsr", "octopus"))
    pressure = timed("Setting the level", seconds, set_level, clip, RATE_HZ, DEFAULT_LEVEL_DB)
    pressure = timed("Resampling to 48 kHz", seconds, _resample, pressure)

    params, channels = EarParams(), np.arange(N_CHANNELS)
    cochlea = Cochlea(params, channels, outer_ear=True)
    synapses = params.synapses("hsr", channels, offset_adaptation=True)
    neurons = {name: Neurons(population, params, channels, 0) for name, population in _POPULATIONS.items()}
    rates = np.empty((STRIDE // BLOCK, N_CHANNELS), np.float32)
    for start in range(0, pressure.size, STRIDE):
        signal = pressure[start : start + STRIDE]
        part_s = signal.size / SAMPLE_RATE_HZ
        signal = timed("Outer and middle ear", part_s, cochlea.outer_middle.process, signal)
        signal = timed(_LINE, part_s, cochlea.line.process, signal)
        signal = timed(_COMPRESSION, part_s, cochlea.compression.process, signal)
        signal = timed(_HAIR_CELLS, part_s, cochlea.hair_cells.process, signal)
        signal = timed(_SYNAPSES, part_s, partial(synapses.process, out=signal), signal)
        for name, each in neurons.items():
            timed(name, part_s, each.rates, signal, BLOCK, rates)
        del signal  # as in a stream, so that the next stride gets the same memory

    frames = np.ones((N_CHANNELS, frame_count(clip.size, RATE_HZ)), np.float32)
    timed("Cepstra and deltas of a stream", seconds, Stream(EarRates(), (Cepstra(), Deltas())).finish, frames)


def _resample(pressure: np.ndarray) -> np.ndarray:
    resampler = Resampler(RATE_HZ)
    samples = np.concatenate([resampler.process(pressure), resampler.finish()])
    return np.pad(samples, (0, -samples.size % BLOCK))


@kernel
def _multiply_add(values: np.ndarray, factor: float, steps: int) -> None:
    """Enough independent chains to keep every arithmetic unit busy."""
    a, b, c = load(values, 0, 0), load(values, 1, 0), load(values, 2, 0)
    for _ in range(steps):
        a, b, c = a * factor + factor, b * factor + factor, c * factor + factor
    store(values, 0, 0, a + b + c)
