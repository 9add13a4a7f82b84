"""A lhotse feature extractor. Importing this module registers it under the name ``aurfront``."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from aurfront.checks import check_sample_rate
from aurfront.errors import InputError, unknown
from aurfront.features.frames import FRAME_RATE_HZ
from aurfront.features.registry import as_front_end
from aurfront.pipelines.clips import DEFAULT_FRONT_END, ClipFeatures, as_mono, choose_seed, feature_count

try:
    from lhotse.features.base import FeatureExtractor, register_extractor
    from lhotse.utils import compute_num_frames_from_samples
except ImportError as error:
    raise ImportError("this module needs lhotse; install aurfront with its extra [lhotse]") from error

__all__ = ["AurfrontConfig", "AurfrontExtractor"]

_CONFIG_VERSION = 1


@dataclass(frozen=True)
class AurfrontConfig:
    """``front_end`` is a name, a `FrontEnd` or a transform, and is saved with every option spelt out."""

    front_end: Any = DEFAULT_FRONT_END
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", choose_seed(self.front_end, self.seed))
        object.__setattr__(self, "front_end", as_front_end(self.front_end))

    def to_dict(self) -> dict[str, Any]:
        front_end = json.loads(json.dumps(self.front_end.to_config()))  # plain YAML has lists and no tuples
        return {"version": _CONFIG_VERSION, "front_end": front_end, "seed": self.seed}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        options = dict(data)
        if (version := options.pop("version", _CONFIG_VERSION)) != _CONFIG_VERSION:
            raise InputError(f"this extractor's configuration has version {version!r}; upgrade aurfront")
        for key in options.keys() - {"front_end", "seed"}:
            raise unknown("extractor option", key, ("front_end", "seed"))
        return cls(**options)


@register_extractor
class AurfrontExtractor(FeatureExtractor):
    """Samples (time,) or (channel, time) to float32 (frame, feature), with lhotse's count of frames.

    >>> extractor = AurfrontExtractor(AurfrontConfig("mfcc"))
    >>> extractor.extract(np.zeros(16000), 16000).shape
    (100, 36)
    """

    name = "aurfront"
    config_type = AurfrontConfig

    @property
    def frame_shift(self) -> float:
        return 1 / FRAME_RATE_HZ

    def feature_dim(self, sampling_rate: int) -> int:
        return feature_count(self.config.front_end, sampling_rate)

    def extract(self, samples: Any, sampling_rate: int) -> np.ndarray:
        rate = check_sample_rate(sampling_rate)
        mono = as_mono(samples, rate)
        features = ClipFeatures(self.config.front_end, self.config.seed)(mono, rate).T
        # lhotse's hop is whole samples, so at 22,050 Hz its frames drift from ours: take the nearest.
        count = compute_num_frames_from_samples(mono.size, self.frame_shift, rate)
        times_s = np.arange(count) * round(self.frame_shift * rate) / rate
        return features.take(np.rint(times_s * FRAME_RATE_HZ).astype(int), axis=0, mode="clip")

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """As lhotse's, but padding is cut off first, so that it stays out of each clip's level."""
        if lengths is not None:
            samples = [clip[..., : int(length)] for clip, length in zip(samples, lengths, strict=True)]
        return super().extract_batch(samples, sampling_rate)
