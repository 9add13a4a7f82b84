"""Finding the stretches of a recording that are worth decoding, in bounded memory."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

_FRAMES_PER_S = 100
_SMOOTHING_FRAMES = 21  # longer than the closure of a stop, so that the quietest place lies between words
_LONG_PAUSE_FRAMES = 100
_MARGIN_FRAMES = 35  # of a long pause, kept on each side of the speech
_FLOOR_PERCENTILE = 5
_ACTIVE_DB = 3.0  # above the floor; steady noise stays within this
_FAINT_DB = 10.0  # a sound no more than this above the floor, ...
_DISTANT_DB = 20.0  # ... and this far below the loudest so far, is background


def segments(
    blocks: Iterable[np.ndarray], sample_rate: int, *, whole_s: float, longest_s: float
) -> Iterator[tuple[int, np.ndarray]]:
    """Cut a long recording at its pauses, and leave out those that last over a second.

    Args:
        blocks: Its samples (time,), in pieces of any size, on which the result does not depend.
        sample_rate: In Hz.
        whole_s: A recording of up to so many seconds is one segment.
        longest_s: The most seconds in a segment of a longer one; at least 2.

    Yields:
        The index of each segment's first sample, and its samples.

    >>> tone = np.sin(np.arange(8000)) * np.hanning(8000)
    >>> sound = np.concatenate([tone, np.zeros(40_000), tone])
    >>> [round(start / 8000) for start, _ in segments([sound], 8000, whole_s=2, longest_s=2)]
    [0, 6]
    """
    hop, blocks = max(sample_rate // _FRAMES_PER_S, 1), iter(blocks)
    longest = int(longest_s * _FRAMES_PER_S)
    window = (longest + _LONG_PAUSE_FRAMES) * hop
    held = _fill(np.zeros(0, np.float32), blocks, int(whole_s * sample_rate) + 1)
    if 0 < len(held) <= whole_s * sample_rate:
        yield 0, held
        return
    offset, loudest = 0, -np.inf
    while len(held := _fill(held, blocks, window)) >= hop:
        frames = held[: min(len(held), window) // hop * hop].reshape(-1, hop)
        power = uniform_filter1d(frames.var(axis=1, dtype=float), _SMOOTHING_FRAMES)
        levels = 10 * np.log10(np.maximum(power, max(1e-12 * power.max(), 1e-300)))
        floor = np.percentile(levels, _FLOOR_PERCENTILE)
        count, heard = _next_stretch(levels, floor, longest)
        peak = levels[:count].max()
        loudest = max(loudest, peak)
        if heard and (peak > floor + _FAINT_DB or peak > loudest - _DISTANT_DB):
            yield offset, held[: count * hop]
        held, offset = held[count * hop :], offset + count * hop


def _fill(held: np.ndarray, blocks: Iterator[np.ndarray], size: int) -> np.ndarray:
    """``held`` with blocks added until it has ``size`` samples, or there are no more."""
    parts, count = [held] if len(held) else [], len(held)
    while count < size and (block := next(blocks, None)) is not None:
        parts.append(block)
        count += len(block)
    return np.concatenate(parts) if len(parts) > 1 else (parts or [held])[0]


def _next_stretch(levels: np.ndarray, floor: float, longest: int) -> tuple[int, bool]:
    """How many of these frames come next, and whether they are a segment and not a pause."""
    active = np.flatnonzero(levels > floor + _ACTIVE_DB)
    if not len(active):
        return min(len(levels), longest), False
    if active[0] > 2 * _MARGIN_FRAMES:
        return int(active[0]) - _MARGIN_FRAMES, False
    before_pauses = active[np.diff(active, append=len(levels)) >= _LONG_PAUSE_FRAMES]
    if len(before_pauses) and before_pauses[0] + _MARGIN_FRAMES <= longest:
        return int(before_pauses[0]) + _MARGIN_FRAMES, True
    if len(levels) <= longest:
        return len(levels), True
    return longest // 3 + int(levels[longest // 3 : longest].argmin()), True
