import math

import numpy as np
import pytest
import scipy.stats

from aurfront.experiment.scoring import bootstrap
from aurfront.experiment.scoring.bootstrap import RESAMPLES, Estimate, SpeakerBootstrap


def wer(errors, words=30):
    """One utterance for each speaker."""
    count = len(errors)
    return SpeakerBootstrap(count).wer(np.arange(count), np.array(errors), np.broadcast_to(words, count))


def exact(*values):
    return [Estimate(np.full(1 + RESAMPLES, float(value))) for value in values]


def test_interval_agrees_with_scipy():
    generator = np.random.default_rng(0)
    words = generator.integers(5, 60, 300)
    errors = generator.binomial(words, generator.beta(2, 8, 300))
    theirs = scipy.stats.bootstrap(
        (errors, words),
        lambda e, w, axis: 100 * e.sum(axis) / w.sum(axis),
        paired=True,
        method="percentile",
        random_state=generator,
    )
    ours = wer(errors, words)
    assert ours.value == pytest.approx(100 * errors.sum() / words.sum())
    assert ours.interval == pytest.approx(tuple(theirs.confidence_interval), abs=0.15)


@pytest.mark.parametrize(("speakers", "coverage"), [(10, 0.90), (100, 0.945)])
def test_interval_covers_the_true_wer(speakers, coverage):
    generator, bootstrap = np.random.default_rng(1), SpeakerBootstrap(speakers)
    test_sets = generator.binomial(30, generator.beta(2, 8, (1000, speakers)))
    intervals = [
        bootstrap.wer(np.arange(speakers), each, np.full(speakers, 30)).interval for each in test_sets
    ]
    assert np.mean([low <= 20 <= high for low, high in intervals]) == pytest.approx(coverage, abs=0.02)


def test_speakers_are_resampled_and_not_utterances():
    speakers = np.repeat([0, 1], 500)
    assert SpeakerBootstrap(2).wer(speakers, speakers, np.ones(1000)).interval == (0, 100)


def test_one_speaker_gives_no_interval_and_no_p():
    alone = wer([3])
    assert alone.value == 10
    assert np.isnan([*alone.interval, bootstrap.p_value(alone)]).all()


def test_pairing_finds_a_gain_that_overlapping_intervals_hide():
    errors = np.arange(1, 21)
    system, baseline = wer(errors - 1), wer(errors)
    change = bootstrap.difference(system, baseline)
    assert system.interval[1] > baseline.interval[0]
    assert change.interval == pytest.approx((-100 / 30, -100 / 30))
    assert bootstrap.p_value(change) == 2 / (RESAMPLES + 1)


def test_p_is_near_that_of_a_paired_t_test():
    system, baseline = np.random.default_rng(2).binomial(30, [[0.19], [0.2]], (2, 200))
    expected = scipy.stats.ttest_rel(system, baseline).pvalue
    assert 0.02 < expected < 0.9
    assert bootstrap.p_value(bootstrap.difference(wer(system), wer(baseline))) == pytest.approx(
        expected, abs=0.04
    )


def test_equal_systems_have_p_of_one():
    assert bootstrap.p_value(bootstrap.difference(wer([1, 5, 9]), wer([1, 5, 9]))) == 1


def test_error_reduction():
    reduction = bootstrap.error_reduction(wer([3, 6, 9]), wer([4, 8, 12]))
    assert (reduction.value, *reduction.interval) == pytest.approx((25, 25, 25))


def test_error_reduction_needs_baseline_errors():
    assert math.isnan(bootstrap.error_reduction(wer([1, 0, 0]), wer([0, 0, 0])).value)
    rare = bootstrap.error_reduction(wer([1, 0, 0]), wer([2, 0, 0]))
    assert rare.value == pytest.approx(50)
    assert np.isnan(rare.interval).all()


@pytest.mark.parametrize(
    ("system", "baseline", "gain_db"),
    [
        ((2, 4, 8, 16, 32), (4, 8, 16, 32, 64), 5),
        ((4, 8, 16, 32, 64), (2, 4, 8, 16, 32), -5),
        ((6, 16, 26, 36, 46), (10, 20, 30, 40, 50), 2),
        ((5, 4, 9, 9, 30), (5, 4, 9, 9, 30), 0),
        ((1, 2, 3, 4, 5), (10, 20, 30, 40, 50), math.nan),
    ],
)
def test_snr_gain(system, baseline, gain_db):
    gain = bootstrap.snr_gain([20, 15, 10, 5, 0], exact(*system), exact(*baseline))
    assert (gain.value, *gain.interval) == pytest.approx([gain_db] * 3, nan_ok=True)
