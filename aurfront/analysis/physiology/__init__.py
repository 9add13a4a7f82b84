"""The ear set against published physiology, experiment by experiment, and against recorded fibres."""

from aurfront.analysis.physiology.fiber_fit import fit_fibers
from aurfront.analysis.physiology.findings import Finding
from aurfront.analysis.physiology.real_fibers import FiberMatch, compare_fibers, format_matches
from aurfront.analysis.physiology.recordings import Recording, read_recordings
from aurfront.analysis.physiology.validation import CHECKS, format_findings, validate

__all__ = [
    "CHECKS",
    "FiberMatch",
    "Finding",
    "Recording",
    "compare_fibers",
    "fit_fibers",
    "format_findings",
    "format_matches",
    "read_recordings",
    "validate",
]
