"""Sources and stages from *Computational Models of Auditory Function* (Greenberg and Slaney, 2001)."""

from aurfront.features.book.depression import DepressingSynapse
from aurfront.features.book.gammachirp import GammachirpBank, GammachirpPower
from aurfront.features.book.intervals import IntervalSpectrum, PopulationIntervals
from aurfront.features.book.modulation_map import SegregatedSpectrum
from aurfront.features.book.straight import PitchAdaptivePower
from aurfront.features.book.timing_nets import FeedForwardNet, RecurrentNet
from aurfront.features.book.two_stream import MelLoudness, SchroederHall, TwoStream
from aurfront.features.book.voicing import Voicing

__all__ = [
    "DepressingSynapse",
    "FeedForwardNet",
    "GammachirpBank",
    "GammachirpPower",
    "IntervalSpectrum",
    "MelLoudness",
    "PitchAdaptivePower",
    "PopulationIntervals",
    "RecurrentNet",
    "SchroederHall",
    "SegregatedSpectrum",
    "TwoStream",
    "Voicing",
]
