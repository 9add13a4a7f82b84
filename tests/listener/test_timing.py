import numpy as np
import pytest

from aurfront.ear.level import set_level
from aurfront.listener import timing
from aurfront.listener.periphery import Periphery
from aurfront.listener.spectrum import log_mel

RATE = 16000


def synchrony(name, sound):
    """(frame, band), of the beam just basal of each frequency's place."""
    return (
        Periphery.named(name).fire(set_level(sound, RATE, 65), RATE, np.random.default_rng(0)).synchrony[:, 1]
    )


def test_timing_resolves_a_low_voices_harmonics():
    buzz = np.sin(2 * np.pi * 130 * np.arange(1, 24)[:, None] * np.arange(RATE) / RATE).sum(axis=0)
    true, locked = (
        np.diff(each[20:-20, 8:30].mean(axis=0)) for each in (log_mel(buzz, RATE), synchrony(None, buzz))
    )
    assert np.corrcoef(true, locked)[0, 1] > 0.9


@pytest.mark.parametrize("hz", [300, 800, 2000])
def test_a_beam_undoes_the_cochleas_delay(hz):
    pip = np.pad(np.sin(2 * np.pi * hz * np.arange(320) / RATE) * np.hanning(320), 3040)  # around frame 20
    band = log_mel(pip, RATE)[20].argmax()
    assert synchrony(None, pip)[:, band].argmax() == 20


def test_a_loss_weakens_the_timing_and_an_implant_has_none():
    noise = np.random.default_rng(0).standard_normal(RATE // 2)
    assert synchrony("normal", noise).mean() > synchrony("N3", noise).mean() + 0.5
    assert not synchrony("implant", noise).any()


def test_blocks_leave_no_seams():
    spikes = np.random.default_rng(0).poisson(5, (200 * timing.BINS, timing.PAIRS)).astype(np.uint16)
    whole, later = (timing.synchrony(spikes[n * timing.BINS :], np.full((91, 3), 100)) for n in (0, 27))
    np.testing.assert_allclose(later[10:, :, 6:], whole[37:, :, 6:], atol=0.05)


def test_timed_spikes_are_poisson_counts_of_two_channels_fibers():
    rates = np.broadcast_to(np.array([100.0, 40, 0])[:, None, None], (3, 2000, 91))
    counts = timing.timed_spikes(rates, np.tile([180, 75, 45], (91, 1)), np.random.default_rng(0))
    assert [counts.mean(), counts.var()] == pytest.approx([2 * (18_000 + 3000) / 6000] * 2, rel=0.02)
