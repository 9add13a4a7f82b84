import math

import numpy as np
import pytest

from aurfront.experiment.scoring.bootstrap import SpeakerBootstrap
from aurfront.experiment.srt import Threshold, format_thresholds
from aurfront.experiment.srt.thresholds import Trial, crossing, deciding_snrs

SNRS = (-12.0, -8.0, -4.0, 0.0, 4.0)


def listener(srt_db, speakers=40):
    rng = np.random.default_rng(0)
    chances = {snr_db: 1 / (1 + math.exp((srt_db - snr_db) / 3)) for snr_db in SNRS}
    return {
        snr_db: [Trial(speaker, rng.binomial(10, chance), 10) for speaker in range(speakers)]
        for snr_db, chance in chances.items()
    }


def test_a_known_threshold_lies_in_its_interval():
    found = Threshold.of("a", "b", listener(-5.0), SpeakerBootstrap(40))
    assert found.srt_low < -5 < found.srt_high < found.srt_low + 2
    assert found.srt_low < found.srt_db < found.srt_high
    assert deciding_snrs(listener(-5.0)) == [-8, -4]


@pytest.mark.parametrize(
    ("srt_db", "expected", "words", "end"),
    [
        (9, (math.inf, 4, math.inf), "above the measured range (> 4.0)", 4),
        (-17, (-math.inf, -math.inf, -12), "below", -12),
    ],
)
def test_nothing_is_extrapolated(srt_db, expected, words, end):
    found = Threshold.of("a", "b", listener(srt_db), SpeakerBootstrap(40))
    assert (found.srt_db, found.srt_low, found.srt_high) == expected
    assert words in format_thresholds([found])
    assert deciding_snrs(listener(srt_db)) == [end]


@pytest.mark.parametrize(("srt_db", "wanted"), [(-4.5, [-8, -4, 0]), (-7.5, [-12, -8, -4]), (-6, [-8, -4])])
def test_a_point_near_a_half_calls_for_its_outer_neighbour_too(srt_db, wanted):
    trials = {snr_db: each if snr_db in (-8, -4) else each[:4] for snr_db, each in listener(srt_db).items()}
    assert deciding_snrs(trials) == wanted


def test_a_lucky_point_of_few_words_hardly_counts():
    percent, words = np.array([60.0, 20, 40, 60, 80]), np.array([5, 500, 500, 500, 5])
    assert crossing(np.array(SNRS), percent, words) == pytest.approx(-2)


def test_one_speaker_gives_no_interval():
    found = Threshold.of("a", "b", listener(-5.0, speakers=1), SpeakerBootstrap(1))
    assert math.isfinite(found.srt_db)
    assert np.isnan([found.srt_low, found.srt_high]).all()
