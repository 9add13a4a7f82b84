import numpy as np
import pytest

from aurfront.features import frame_count


@pytest.mark.parametrize(
    ("samples", "rate", "frames"),
    [
        (1, 16000, 1),
        (159, 16000, 1),
        (160, 16000, 2),
        (15999, 16000, 100),
        (16000, 16000, 101),
        (441, 22050, 3),
    ],
)
def test_there_is_a_frame_for_each_multiple_of_ten_milliseconds(samples, rate, frames):
    assert frame_count(samples, rate) == frames


def test_lengths_may_be_an_array():
    assert frame_count(np.array([1, 16080]), 16000).tolist() == [1, 101]
