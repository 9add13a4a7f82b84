"""Speech reception thresholds: the SNR at which a listener gets half the words right."""

from aurfront.experiment.srt.report import format_thresholds
from aurfront.experiment.srt.study import run_srt
from aurfront.experiment.srt.thresholds import Threshold

__all__ = ["Threshold", "format_thresholds", "run_srt"]
