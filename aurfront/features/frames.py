"""The frame grid that every front end shares: frame k is centred on k × 10 ms."""

from typing import TypeVar

FRAME_RATE_HZ = 100
WINDOW_S = 0.025

_Count = TypeVar("_Count")


def frame_count(samples: _Count, sample_rate: int) -> _Count:
    """The number of frames in a sound.

    Args:
        samples: Its length in samples: an int, an array or a tensor.
        sample_rate: Its sample rate in Hz.

    >>> frame_count(22050, 22050)
    101
    """
    return 1 + samples * FRAME_RATE_HZ // sample_rate  # type: ignore[operator, return-value]
