"""Vocal tract length normalisation (VTLN) from pitch: a higher voice mostly has a shorter vocal tract."""

import numpy as np

from aurfront.features.dsp.pitch import UNVOICED_F0_HZ, typical_pitch

TALKER_EXPONENT = 0.22  # an octave of pitch raises the formants by 16 %, as between men and women
_PITCH_RANGE_HZ = (90.0, 260.0)  # beyond it, pitch says little more about the vocal tract


def normalize_talker(
    frames: np.ndarray, cf_hz: np.ndarray, pressure: np.ndarray, sample_rate: int, exponent: float
) -> np.ndarray:
    """(channel, frame) read off at each CF times (the clip's pitch / 160 Hz) ** ``exponent``."""
    if exponent == 0:
        return frames
    scale = (np.clip(typical_pitch(pressure, sample_rate), *_PITCH_RANGE_HZ) / UNVOICED_F0_HZ) ** exponent
    channels = np.arange(len(cf_hz))
    places = np.interp(scale * cf_hz, cf_hz, channels)
    return np.maximum(1 - np.abs(places[:, None] - channels), 0).astype(np.float32) @ frames
