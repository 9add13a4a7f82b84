"""Lattice-free maximum mutual information (Povey et al., 2016) over CTC's topology (Xiang and Ou, 2019).

The objective of an utterance with units u and frame scores s is

    log Σ_{paths of u} P(u) Π_t exp s_t  −  log Σ_{all paths} P(their units) Π_t exp s_t

where P is a bigram of the training units. A unit lasts one frame or more, blanks may come anywhere between
units, and two like units need one. Neither sum needs an alignment, so training starts flat. The gradient
with respect to s is the difference between the two sums' occupancies, each found by forward-backward.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from aurfront.jit import kernel

_SMOOTHING = 1.0  # pseudo-counts a history, shared among its successors
_LOWEST_SCORE = -30.0  # keeps every path possible in double precision


def unit_bigram(transcripts: Iterable[Sequence[int]], columns: int) -> np.ndarray:
    """P(next | previous), (columns, columns), where 0 stands for either end of the utterance."""
    counts = np.full((columns, columns), _SMOOTHING / columns)
    for units in transcripts:
        np.add.at(counts, ((0, *units), (*units, 0)), 1)
    return counts / counts.sum(axis=1, keepdims=True)


def frames_needed(units: Sequence[int]) -> int:
    """The fewest scored frames that can hold these units."""
    return len(units) + int(np.count_nonzero(np.diff(units) == 0))


def objective(
    scores: np.ndarray, units: Sequence[int], bigram: np.ndarray, ctc_weight: float
) -> tuple[float, np.ndarray]:
    """The objective for log-softmax ``scores`` (frame, column), and a loss's gradient before the softmax.

    The loss is minus the objective, with the fraction ``ctc_weight`` of CTC's loss mixed in. Where no path
    fits, the objective is −inf and the gradient zero.
    """
    likelihoods = np.exp(np.maximum(scores, _LOWEST_SCORE), dtype=float)
    wanted, own = _numerator(likelihoods, np.array(units, np.int64), bigram)
    if not np.isfinite(wanted) or not np.isfinite(own).all():
        return -np.inf, np.zeros(scores.shape, np.float32)
    total, rivals = _denominator(likelihoods, bigram, np.ascontiguousarray(bigram.T))
    return wanted - total, ((1 - ctc_weight) * rivals + ctc_weight * likelihoods - own).astype(np.float32)


@kernel
def _numerator(likelihoods: np.ndarray, units: np.ndarray, bigram: np.ndarray) -> tuple[float, np.ndarray]:
    """State i has i units behind it, and is either still in the last of them (``unit``) or in a blank."""
    frames, n = len(likelihoods), len(units)
    label, enter, direct = np.zeros(n + 2, np.int64), np.zeros(n + 2), np.zeros(n + 2)
    label[1:-1] = units
    for i in range(1, n + 1):
        enter[i] = bigram[label[i - 1], label[i]]
        direct[i] = enter[i] * (label[i] != label[i - 1])
    unit, blank, scale = np.zeros((frames + 1, n + 1)), np.zeros((frames + 1, n + 1)), np.empty(frames)
    blank[0, 0] = 1.0
    for t in range(frames):
        total = 0.0
        for i in range(max(n - frames + t + 1, 0), min(t + 1, n) + 1):
            blank[t + 1, i] = (blank[t, i] + unit[t, i]) * likelihoods[t, 0]
            if i:
                arriving = enter[i] * blank[t, i - 1] + direct[i] * unit[t, i - 1]
                unit[t + 1, i] = (unit[t, i] + arriving) * likelihoods[t, label[i]]
            total += blank[t + 1, i] + unit[t + 1, i]
        scale[t] = 1 / total
        unit[t + 1] *= scale[t]
        blank[t + 1] *= scale[t]
    occupancy = np.zeros(likelihoods.shape)
    after_unit, after_blank = np.zeros(n + 2), np.zeros(n + 2)
    after_unit[n] = after_blank[n] = 1.0
    for t in range(frames - 1, -1, -1):
        for i in range(max(n - frames + t + 1, 0), min(t + 1, n) + 1):
            occupancy[t, 0] += blank[t + 1, i] * after_blank[i]
            occupancy[t, label[i]] += unit[t + 1, i] * after_unit[i]
        for i in range(max(n - frames + t, 0), min(t, n) + 1):
            pause = likelihoods[t, 0] * after_blank[i]
            onward = likelihoods[t, label[i + 1]] * after_unit[i + 1]
            stay = likelihoods[t, label[i]] * after_unit[i]
            after_blank[i] = (pause + enter[i + 1] * onward) * scale[t]
            after_unit[i] = (pause + stay + direct[i + 1] * onward) * scale[t]
    return np.log(bigram[label[n], 0]) - np.log(scale).sum(), occupancy


@kernel
def _denominator(
    likelihoods: np.ndarray, bigram: np.ndarray, backward: np.ndarray
) -> tuple[float, np.ndarray]:
    """State u has unit u last, or none if u is 0, and is either still in it (``unit``) or in a blank."""
    frames, n = likelihoods.shape
    unit, blank, scale = np.zeros((frames + 1, n)), np.zeros((frames + 1, n)), np.empty(frames)
    blank[0, 0] = 1.0
    flow = np.empty(n)
    for t in range(frames):
        flow[:] = 0.0
        for u in range(n):
            either = blank[t, u] + unit[t, u]
            blank[t + 1, u] = either * likelihoods[t, 0]
            for v in range(n):
                flow[v] += either * bigram[u, v]
        for v in range(1, n):  # a unit may last, but not follow itself without a blank
            unit[t + 1, v] = (flow[v] + unit[t, v] * (1 - bigram[v, v])) * likelihoods[t, v]
        scale[t] = 1 / (unit[t + 1].sum() + blank[t + 1].sum())
        unit[t + 1] *= scale[t]
        blank[t + 1] *= scale[t]
    end = ((unit[frames] + blank[frames]) * backward[0]).sum()
    occupancy = np.zeros(likelihoods.shape)
    after_unit, after_blank = backward[0] / end, backward[0] / end
    for t in range(frames - 1, -1, -1):
        flow[:] = 0.0
        for v in range(1, n):
            onward = likelihoods[t, v] * after_unit[v]
            for u in range(n):
                flow[u] += onward * backward[v, u]
        for u in range(n):
            occupancy[t, 0] += blank[t + 1, u] * after_blank[u]
            occupancy[t, u] += unit[t + 1, u] * after_unit[u]
            leave = likelihoods[t, 0] * after_blank[u] + flow[u]
            after_unit[u] = (leave + likelihoods[t, u] * after_unit[u] * (1 - bigram[u, u])) * scale[t]
            after_blank[u] = leave * scale[t]
    return np.log(end) - np.log(scale).sum(), occupancy
