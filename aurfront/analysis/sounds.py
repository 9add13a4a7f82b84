"""Users' sounds as stimuli."""

from pathlib import Path

import numpy as np

from aurfront.checks import check_level, check_waveform
from aurfront.data.audio import read_mono, resample
from aurfront.ear import SAMPLE_RATE_HZ
from aurfront.errors import InputError
from aurfront.level import set_level

MAX_STIMULUS_S = 20


def read_stimulus(path: str | Path, level_db: float) -> np.ndarray:
    """An audio file as (time,) pascals at 48 kHz, at an A-weighted level."""
    samples, rate = read_mono(path)
    if samples.size > MAX_STIMULUS_S * rate:
        raise InputError(f"{path} lasts {samples.size / rate:,.1f} s; cut it to {MAX_STIMULUS_S} s or less")
    samples = check_waveform(resample(samples, rate, SAMPLE_RATE_HZ), SAMPLE_RATE_HZ)
    return set_level(samples, SAMPLE_RATE_HZ, check_level(level_db))
