"""A scikit-learn transformer from sounds to vectors of one size."""

import os
from pathlib import Path
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator, TransformerMixin

from aurfront.checks import check_count, check_sample_rate
from aurfront.data.audio import read_mono
from aurfront.errors import InputError
from aurfront.features.registry import as_front_end
from aurfront.pipelines.clips import DEFAULT_FRONT_END, ClipFeatures, as_mono, feature_count

__all__ = ["AuditoryTransformer"]

_MAX_SEGMENTS = 10_000


class AuditoryTransformer(TransformerMixin, BaseEstimator):
    """Each clip as the mean and standard deviation of every feature, in ``segments`` equal parts of the clip.

    ``X`` is an array (clip, time), or a list of audio files or of waveforms of any length at
    ``sample_rate``. The result is float32 (clip, segments × 2 × feature). Nothing is learnt in ``fit``.
    A ``cache`` folder spares a search from extracting the same features again.

    >>> AuditoryTransformer("mfcc", segments=3).fit_transform(np.zeros((5, 8000))).shape
    (5, 216)
    """

    def __init__(
        self,
        front_end: Any = DEFAULT_FRONT_END,
        *,
        sample_rate: int = 16000,
        segments: int = 1,
        seed: int = 0,
        cache: str | Path | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.front_end = front_end
        self.sample_rate = sample_rate
        self.segments = segments
        self.seed = seed
        self.cache = cache
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Only check the options."""
        self._checked_options()
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The clips' vectors."""
        options = self._checked_options()
        if hasattr(X, "columns"):  # a data frame: a clip a row, or one column of files or waveforms
            X = np.asarray(X)[:, 0] if len(X.columns) == 1 else np.asarray(X)
        if (
            isinstance(X, str | os.PathLike)
            or not len(X)
            or isinstance(next(iter(X)), int | float | np.number)
        ):
            raise InputError("expected a list of clips, or an array (clip, time); for one clip, give [clip]")
        return np.stack(Parallel(self.n_jobs)(delayed(_vector)(clip, *options) for clip in X))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names such as ``segment0_mean_3``."""
        features = range(feature_count(as_front_end(self.front_end), self.sample_rate))
        parts = [f"segment{n}_{statistic}" for n in range(self.segments) for statistic in ("mean", "std")]
        return np.array([f"{part}_{feature}" for part in parts for feature in features], dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.string = True
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags

    def _checked_options(self) -> tuple[ClipFeatures, int, int]:
        if (rate := getattr(self.front_end, "sample_rate", self.sample_rate)) != self.sample_rate:
            raise InputError(
                f"the transform is for {rate} Hz and sample_rate is {self.sample_rate}; make them agree"
            )
        return (
            ClipFeatures(self.front_end, self.seed, self.cache),
            check_sample_rate(self.sample_rate),
            check_count("segments", self.segments, 1, _MAX_SEGMENTS),
        )


def _vector(clip: Any, extract: ClipFeatures, sample_rate: int, segments: int) -> np.ndarray:
    if isinstance(clip, str | os.PathLike):
        clip, sample_rate = read_mono(Path(clip))
    features = extract(as_mono(clip, sample_rate), sample_rate)
    if features.shape[1] < segments:  # so that no segment is empty
        features = features.repeat(segments, axis=1)
    parts = np.array_split(features, segments, axis=1)
    return np.concatenate([statistic(part, axis=1) for part in parts for statistic in (np.mean, np.std)])
