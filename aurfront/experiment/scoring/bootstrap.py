"""The bootstrap over speakers and seeds, and its intervals, paired tests and SNR gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

RESAMPLES = 2000  # leaves 50 beyond each bound of a 95 % interval, and resolves p down to 0.001
_SPEAKERS_AT_ONCE = 128  # their weights as float32 fit in the processor's cache
_WER_STEPS = 24  # of the mean over the WERs that two curves share
# A derived figure that is undefined in more of the resamples than an interval's tails hold gets no interval.
_LEAST_DEFINED = 0.95


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure for the test set (first sample) and for each resample of its speakers (the rest).

    Every estimate of one bootstrap uses the same resamples, so arithmetic on their samples is paired.
    """

    samples: np.ndarray

    @property
    def value(self) -> float:
        """The figure itself; NaN where it is undefined."""
        return float(self.samples[0])

    @cached_property
    def draws(self) -> np.ndarray:
        """The resampled figures that are defined."""
        return self.samples[1:][np.isfinite(self.samples[1:])]

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95 % percentile interval; NaN where there is none."""
        if not self.draws.size:
            return math.nan, math.nan
        low, high = np.percentile(self.draws, [2.5, 97.5])
        return float(low), float(high)


UNDEFINED = Estimate(np.full(1 + RESAMPLES, np.nan))


class SpeakerBootstrap:
    """Fixed resamples, with replacement, of speakers numbered from zero."""

    def __init__(self, speakers: int) -> None:
        generator = np.random.default_rng(0)
        weights = np.ones((1 + RESAMPLES, speakers), np.uint8)
        for row in weights[1:]:
            row[:] = np.bincount(generator.integers(speakers, size=speakers), minlength=speakers)
        self._weights = np.ascontiguousarray(weights.T)

    def wer(self, speakers: np.ndarray, errors: np.ndarray, words: np.ndarray) -> Estimate:
        """The WER in percent from the speaker, error count and word count of each utterance."""
        present, index = np.unique(speakers, return_inverse=True)
        counts = np.array([np.bincount(index, errors), np.bincount(index, words)], np.float32)
        totals = np.zeros((2, 1 + RESAMPLES))
        for start in range(0, present.size, _SPEAKERS_AT_ONCE):
            block = slice(start, start + _SPEAKERS_AT_ONCE)
            totals += counts[:, block] @ self._weights[present[block]].astype(np.float32)
        samples = _ratio(100 * totals[0], totals[1])
        if present.size < 2:  # one speaker says nothing of the spread between speakers
            samples[1:] = np.nan
        return Estimate(samples)


def with_seed_spread(estimate: Estimate, by_seed: np.ndarray) -> Estimate:
    """Add the uncertainty of a mean over seeds, given each seed's figure, to that over speakers.

    Each resample gets a draw from Student's t times the standard error of the mean. The draw is a fixed
    random weighting of the seeds' deviations, so means and differences of such estimates are right too.
    """
    if by_seed.size < 2:
        return estimate
    return Estimate(
        np.maximum(estimate.samples + _seed_weights(by_seed.size) @ (by_seed - by_seed.mean()), 0)
    )


@cache
def _seed_weights(seeds: int) -> np.ndarray:
    generator = np.random.default_rng(seeds)
    weights = generator.standard_normal((1 + RESAMPLES, seeds))
    weights /= np.sqrt(seeds * generator.chisquare(seeds - 1, (1 + RESAMPLES, 1)))
    weights[0] = 0
    return weights


def mean(estimates: Sequence[Estimate]) -> Estimate:
    """The unweighted mean."""
    return Estimate(np.mean([each.samples for each in estimates], axis=0)) if estimates else UNDEFINED


def difference(system: Estimate, baseline: Estimate) -> Estimate:
    """The system's WER less the baseline's, in points."""
    return Estimate(system.samples - baseline.samples)


def error_reduction(system: Estimate, baseline: Estimate) -> Estimate:
    """The share of the baseline's errors that the system avoids, in percent."""
    return _derived(100 * (1 - _ratio(system.samples, baseline.samples)), baseline)


def p_value(change: Estimate) -> float:
    """Two-sided: twice the share of resamples on the rarer side of zero, with one added to both counts."""
    if not change.draws.size:
        return math.nan
    tolerance = 1e-9  # means of equal error counts may differ by rounding, and are ties
    rarer = min(np.sum(change.draws <= tolerance), np.sum(change.draws >= -tolerance))
    return min(1.0, 2 * (int(rarer) + 1) / (change.draws.size + 1))


def snr_gain(snrs_db: Sequence[float], system: Sequence[Estimate], baseline: Sequence[Estimate]) -> Estimate:
    """How many dB more noise the system bears at equal WER, given both WERs at finite, falling SNRs.

    It is the mean horizontal distance between the curves over the WERs that both reach. Nothing is
    extrapolated, so curves that share no WER give NaN.
    """
    if len(snrs_db) < 2:
        return UNDEFINED
    ours, theirs = (
        np.maximum.accumulate([each.samples for each in curve], axis=0) for curve in (system, baseline)
    )
    low, high = np.maximum(ours[0], theirs[0]), np.minimum(ours[-1], theirs[-1])
    wers = low + (high - low) * (np.arange(_WER_STEPS)[:, None] + 0.5) / _WER_STEPS
    gain_db = np.mean(_snr_at(wers, snrs_db, theirs) - _snr_at(wers, snrs_db, ours), axis=0)
    return _derived(np.where(high > low, gain_db, np.nan), mean(baseline))


def _snr_at(wers: np.ndarray, snrs_db: Sequence[float], curve: np.ndarray) -> np.ndarray:
    """Where piecewise linear, rising curves (snr, sample) reach ``wers`` (step, sample)."""
    snr_db = np.full(wers.shape, float(snrs_db[0]))
    for step_db, start, rise in zip(np.diff(snrs_db), curve[:-1], np.diff(curve, axis=0), strict=True):
        snr_db += step_db * np.clip((wers - start) / np.maximum(rise, 1e-12), 0, 1)
    return snr_db


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)


def _derived(samples: np.ndarray, source: Estimate) -> Estimate:
    if np.isnan(samples[0]) or np.isfinite(samples[1:]).sum() < _LEAST_DEFINED * source.draws.size:
        samples[1:] = np.nan
    return Estimate(samples)
