"""The information in spike trains, in bits: ``aurfront analyze information``."""

from aurfront.analysis.information.direct import Information, direct_information, fit_saturation
from aurfront.analysis.information.sweeps import built_in_vowel

__all__ = ["Information", "built_in_vowel", "direct_information", "fit_saturation"]
