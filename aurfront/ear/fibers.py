"""Spiking auditory-nerve fibres, at a cost that follows the spikes and not fibres × samples.

Fibres come in bundles that share a channel and a random generator. Candidate spikes for a whole bundle are
drawn from the cumulated release rate; each goes to a fibre picked at random, which accepts it with the
probability of its recovery. That equals independent fibres with intensity release rate × recovery.
"""

from dataclasses import dataclass

import numpy as np

from aurfront.ear import lanes
from aurfront.ear.fastmath import (
    ROUNDER,
    Vector,
    exponentials,
    next_random,
    random_states,
    running_sum,
    uniform,
)
from aurfront.ear.grid import DT_S
from aurfront.ear.lanes import (
    PART,
    WIDTH,
    count_below,
    if_at_least,
    load,
    load_part,
    lookup,
    random_part,
    select,
    store,
)
from aurfront.jit import kernel, step

BLOCK = 3 * PART
"""Fibres advance by whole blocks of 1 ms, so that how a sound is cut up cannot change their spikes."""

BUNDLE = 60
"""The fibres of one octopus cell. Populations split the same way, so those cells hear their first fibres."""

_QUEUE = 512  # candidates between thinnings: enough to spread the loops' cost, and still in the first cache
_COLUMN, _SIZE, _FIRST, _TARGET = range(4)
_RELEASES, _SAMPLE, _PICK, _BUNDLE = range(4)  # a pick's whole part is the fibre, and its fraction decides


@dataclass(frozen=True, eq=False)
class Bundles:
    """Arrays with an entry a bundle. The same channel, serial number, size and seed give the same spikes."""

    column: np.ndarray
    channel: np.ndarray
    serial: np.ndarray
    size: np.ndarray
    target: np.ndarray
    """The column of the spike counts to which the bundle adds."""

    @classmethod
    def of_population(cls, columns: np.ndarray, channels: np.ndarray, fibers: int) -> "Bundles":
        """So many fibres on each of ``columns``, whose channel numbers are ``channels``."""
        sizes = np.diff([*range(0, fibers, BUNDLE), fibers])
        target, serial = np.divmod(np.arange(len(columns) * len(sizes)), len(sizes))
        return cls(columns[target], channels[target], serial, sizes[serial], target)


class Fibers:
    """Running fibres that start at rest. ``recovery`` is a table by samples since the last spike."""

    def __init__(self, bundles: Bundles, recovery: np.ndarray, resting_rate: float, seed: int) -> None:
        self._targets = int(bundles.target.max()) + 1
        starts = np.cumsum(bundles.size) - bundles.size
        self._layout = np.stack([bundles.column, bundles.size, starts, bundles.target], axis=1).astype(
            np.int64
        )
        self._recovery = recovery.astype(np.float32)
        self._shortest_interval = int(np.argmax(recovery > 0))
        self._random = random_states(seed, bundles.channel, bundles.serial, bundles.size)
        self._last = np.empty(bundles.size.sum(), np.int64)
        self._now = 0
        _start(self._layout, max(resting_rate * DT_S, 1e-12), self._random, self._last)

    def counts(self, release_rate: np.ndarray) -> np.ndarray:
        """Releases per second (sample, padded channel), in whole blocks, to spikes (sample, target)."""
        return self._advance(release_rate, np.empty((0, 2), np.int64))[0]

    def spikes(self, release_rate: np.ndarray) -> np.ndarray:
        """As ``counts``, but gives a row (fibre, sample) a spike. Keep it to a few blocks a call."""
        most = self._last.size * (len(release_rate) // self._shortest_interval + 1)
        events = np.empty((most + 1, 2), np.int64)
        return events[: self._advance(release_rate, events)[1]].copy()

    def _advance(self, release_rate: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, int]:
        counts = lanes.empty(len(release_rate), self._targets)
        state = (self._random, self._last)
        spikes = _run(release_rate, self._now, self._layout, self._recovery, *state, counts, events)
        self._now += len(release_rate)
        return counts, spikes


@kernel
def _start(layout: np.ndarray, rate_per_sample: float, random: np.ndarray, last: np.ndarray) -> None:
    """Give each fibre the last spike that it might have had in silence."""
    for bundle in range(len(layout)):
        for fiber in range(layout[bundle, _FIRST], layout[bundle, _FIRST] + layout[bundle, _SIZE]):
            random[bundle], u = uniform(random[bundle])
            last[fiber] = int(np.log(1 - u) / rate_per_sample) - 1


@step
def _cumulate(release: np.ndarray, start: int, sums: np.ndarray, cumulated: np.ndarray) -> None:
    """The releases expected so far in a block, a row a channel, in the sample order 0 3 … 1 4 … 2 5 …"""
    for i in range(0, release.shape[1], WIDTH):
        running = 0 * load(release, start, i)
        for t in range(BLOCK):
            running += DT_S * load(release, start + t, i)
            store(sums, t % 3 * PART + t // 3, 0, running)
        for lane in range(WIDTH):
            for t in range(BLOCK):
                cumulated[np.uint64(i + lane), t] = sums[t, lane]


@step
def _sample_reached(cumulated: np.ndarray, column: int, releases: Vector) -> Vector:
    """The sample by which each lane's number of releases is expected: a binary search for its triple."""
    starts = load_part(cumulated, column, 2 * PART - 1)  # each triple starts where the one before ended
    triple = if_at_least(releases, cumulated[np.uint64(column), 2 * PART + 7], ROUNDER + 8, ROUNDER)
    for stride in (4, 2, 1):
        triple = if_at_least(releases, lookup(starts, triple + stride), triple + stride, triple)
    sample = 3 * (triple - ROUNDER)
    later = if_at_least(releases, lookup(load_part(cumulated, column, PART), triple), sample + 2, sample + 1)
    return if_at_least(releases, lookup(load_part(cumulated, column, 0), triple), later, sample)


@kernel
def _run(
    release: np.ndarray,
    now: int,
    layout: np.ndarray,
    recovery: np.ndarray,
    random: np.ndarray,
    last: np.ndarray,
    counts: np.ndarray,
    events: np.ndarray,
) -> int:
    sums, cumulated = np.empty((BLOCK, WIDTH), np.float32), np.empty((release.shape[1], BLOCK), np.float32)
    queue = np.empty((4, _QUEUE + PART), np.float32)
    spikes = 0
    for start in range(0, len(release) - BLOCK + 1, BLOCK):
        _cumulate(release, start, sums, cumulated)
        counts[start : start + BLOCK] = 0
        bundle, drawn_to = 0, np.float32(0)
        while bundle < len(layout):
            # Draw 16 candidates at a time and queue those inside the block. A Poisson process has no
            # memory, so the rest can be dropped.
            queued = 0
            while bundle < len(layout) and queued < _QUEUE:
                column, size = layout[bundle, _COLUMN], np.float32(layout[bundle, _SIZE])
                random[np.uint64(bundle)], key = next_random(random[np.uint64(bundle)])
                releases = drawn_to + running_sum(exponentials(key)) * (np.float32(1) / size)
                store(queue, _RELEASES, queued, releases)
                store(queue, _SAMPLE, queued, _sample_reached(cumulated, column, releases))
                store(queue, _PICK, queued, random_part(key >> np.uint64(32)) * 2.0**-24 * size)
                store(queue, _BUNDLE, queued, 0 * releases + bundle)
                inside = count_below(releases, cumulated[np.uint64(column), BLOCK - 1])
                queued += inside
                if inside == PART:
                    drawn_to = queue[_RELEASES, queued - 1]
                else:
                    bundle, drawn_to = bundle + 1, np.float32(0)
            # Thin them without a branch. Unsigned indices spare the test for negative ones.
            for i in range(queued):
                owner, t = np.uint32(queue[_BUNDLE, i]), start + np.int64(queue[_SAMPLE, i])
                pick = np.int64(queue[_PICK, i])
                fiber, chance = np.uint64(layout[owner, _FIRST] + pick), queue[_PICK, i] - np.float32(pick)
                age = now + t - last[fiber]
                fired = chance < recovery[np.uint64(select(age < recovery.size, age, recovery.size - 1))]
                last[fiber] = select(fired, now + t, last[fiber])
                counts[np.uint64(t), np.uint64(layout[owner, _TARGET])] += np.float32(fired)
                if len(events):
                    events[spikes, 0], events[spikes, 1] = fiber, now + t
                    spikes += fired
    return spikes
