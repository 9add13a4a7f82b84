"""Hidden-Markov speech recognisers, with neural networks or Gaussian mixtures. They take feature arrays."""

from aurfront.asr.config import AsrConfig
from aurfront.asr.examples import Example
from aurfront.asr.recognizer import Recognizer
from aurfront.asr.training import train

__all__ = ["AsrConfig", "Example", "Recognizer", "train"]
