"""The ear set against published physiology, experiment by experiment."""

from aurfront.analysis.physiology.findings import Finding
from aurfront.analysis.physiology.validation import CHECKS, format_findings, validate

__all__ = ["CHECKS", "Finding", "format_findings", "validate"]
