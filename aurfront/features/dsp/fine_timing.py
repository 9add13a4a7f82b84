"""What the fibres' fine timing shows and their mean rate does not: coincidence, and locking to the pitch."""

import numpy as np

from aurfront.ear import N_CHANNELS, SAMPLE_RATE_HZ, EarStream, lanes
from aurfront.ear.lanes import WIDTH, load, maximum, store
from aurfront.features.frames import FRAME_RATE_HZ
from aurfront.jit import kernel

BIN_SAMPLES = 6
"""The fibres are followed at 8 kHz, which is well above the frequencies that they lock to."""

_RATE_HZ = SAMPLE_RATE_HZ // BIN_SAMPLES
_BLOCK = _RATE_HZ // FRAME_RATE_HZ // 2  # bins that are summed together: half a frame step
_WINDOW = np.array([0.13, 0.37, 0.37, 0.13], np.float32) / _BLOCK  # over the four blocks around a frame
_CHUNKS_PER_S = 5  # short enough to stay in the core's cache
_HISTORY = 256  # bins: more than the longest pitch period
_REACH = 3  # an octopus cell hears so many channels on each side of its own
_MEAN_STEP = 0.04  # a time constant of 3 ms
_MEMBRANE_STEP = 0.35  # 0.3 ms, the octopus cell's membrane
_POTASSIUM_STEP = 0.08  # 1.5 ms, its low-threshold potassium current
_THRESHOLD = 15.0  # spikes/s a fibre
_MEAN, _MEMBRANE, _POTASSIUM = range(3)
_SUMS = 5


def fine_timing(ear: EarStream, pressure: np.ndarray, f0_hz: np.ndarray) -> np.ndarray:
    """Five (channel, frame) maps from an ear of one population in bins of ``BIN_SAMPLES``.

    With r a channel's rate, a = r less its running mean, and T the period of ``f0_hz`` (frame,), they are
    the means over a frame of r, the octopus cell's drive, a(t) a(t − T), a(t)² and a(t − T)².

    The octopus cell is reduced to its expected response, which has no sampling noise. Its membrane follows
    the mean of r over its channels, its potassium current follows the membrane, and its drive is what their
    difference has above a threshold.
    """
    periods = np.rint(_RATE_HZ / f0_hz).astype(np.int64)
    width, step = lanes.padded(N_CHANNELS), ear.sample_rate // _CHUNKS_PER_S
    blocks = np.zeros((2 * len(periods) + 2, _SUMS, width), np.float32)
    state, history = lanes.pack(np.zeros((3, width))), lanes.pack(np.zeros((_HISTORY, width)))
    # A DC offset is taken to have been there for ever, or its onset would be heard as a click.
    offset, now = np.median(pressure[: ear.sample_rate // FRAME_RATE_HZ]), 0
    for start in range(0, pressure.size + step, step):
        chunk = pressure[start : start + step]
        (rates,) = ear.process_checked(chunk - offset) if chunk.size else ear.finish()
        padded = np.zeros(
            (min(rates.shape[1], (len(blocks) - 2) * _BLOCK - now), width + 2 * _REACH), np.float32
        )
        padded[:, _REACH : _REACH + N_CHANNELS] = rates.T[: len(padded)]
        _accumulate(padded, now, periods, state, history, blocks[2:])
        now += len(padded)
    whole, rest = divmod(now, _BLOCK)
    if rest:
        blocks[2 + whole] *= _BLOCK / rest
    last = 1 + whole + bool(rest)
    blocks[:2], blocks[last:] = blocks[2], blocks[last]
    frames = sum(weight * blocks[k : k + 2 * len(periods) - 1 : 2] for k, weight in enumerate(_WINDOW))
    return np.transpose(frames, (1, 2, 0))[:, :N_CHANNELS]


@kernel
def _accumulate(
    rates: np.ndarray,
    now: int,
    periods: np.ndarray,
    state: np.ndarray,
    history: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """Add the bins from ``now`` on to their blocks. Column ``_REACH`` of the rates is channel 0."""
    for t in range(len(rates)):
        sums = blocks[(now + t) // _BLOCK]
        earlier = (now + t - periods[(now + t) // (2 * _BLOCK)]) % _HISTORY
        for i in range(0, state.shape[1], WIDTH):
            rate, pooled = load(rates, t, i + _REACH), load(rates, t, i)
            for k in range(1, 2 * _REACH + 1):
                pooled += load(rates, t, i + k)
            pooled *= 1 / (2 * _REACH + 1)
            if now + t == 0:
                store(state, _MEAN, i, rate)
                store(state, _MEMBRANE, i, pooled)
                store(state, _POTASSIUM, i, pooled)
            mean, membrane = load(state, _MEAN, i), load(state, _MEMBRANE, i)
            potassium = load(state, _POTASSIUM, i)
            mean += _MEAN_STEP * (rate - mean)
            membrane += _MEMBRANE_STEP * (pooled - membrane)
            potassium += _POTASSIUM_STEP * (membrane - potassium)
            store(state, _MEAN, i, mean)
            store(state, _MEMBRANE, i, membrane)
            store(state, _POTASSIUM, i, potassium)
            ripple, echo = rate - mean, load(history, earlier, i)
            store(history, (now + t) % _HISTORY, i, ripple)
            store(sums, 0, i, load(sums, 0, i) + rate)
            store(sums, 1, i, load(sums, 1, i) + maximum(membrane - potassium - _THRESHOLD, 0.0))
            store(sums, 2, i, load(sums, 2, i) + ripple * echo)
            store(sums, 3, i, load(sums, 3, i) + ripple * ripple)
            store(sums, 4, i, load(sums, 4, i) + echo * echo)
