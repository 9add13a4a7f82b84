import numpy as np
import pytest

from aurfront.features.book import DepressingSynapse

SYNAPSE = DepressingSynapse(refractory_s=0)


def responses(rate_hz):
    """The share of the store that each spike of a regular train releases, after a long rest."""
    frames = np.zeros((1, 900))
    frames[0, 600 :: 100 // rate_hz] = 100  # one spike in a frame
    return SYNAPSE(frames)[frames > 0] / 100


@pytest.mark.parametrize("rate_hz", [2, 10, 20, 50])
def test_regular_trains_settle_where_the_equations_say(rate_hz):
    kept = np.exp(-1 / rate_hz / 0.45)
    released = responses(rate_hz)
    assert released[0] == pytest.approx(0.5, rel=0.01)
    assert released[-1] == pytest.approx(0.5 * (1 - kept) / (1 - 0.5 * kept), rel=0.03)


def test_it_follows_10_hz_weakly_20_hz_and_above_that_only_the_onset():
    ten, twenty, fifty = (responses(rate)[-1] / responses(rate)[0] for rate in (10, 20, 50))
    assert ten > 0.3 > twenty > 0.15 > 0.1 > fifty


def test_forward_masking_grows_with_level_and_duration_and_fades():
    def probe(masker_rate, masker_frames, gap_frames):
        rates = np.repeat([0, masker_rate, 0, 100], [300, masker_frames, gap_frames, 1])
        return DepressingSynapse()(rates[None])[0, -1]

    assert probe(0, 3, 5) > probe(20, 3, 5) > probe(200, 3, 5) > probe(200, 20, 5)
    assert (
        probe(200, 20, 5)
        < probe(200, 20, 50)
        < probe(200, 20, 250)
        == pytest.approx(probe(0, 3, 5), rel=0.01)
    )


def test_a_steady_rate_has_no_onset():
    released = DepressingSynapse()(np.full((1, 50), 80.0))
    np.testing.assert_allclose(released, released[0, -1], rtol=1e-5)
