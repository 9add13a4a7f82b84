"""A measured figure beside a published one, and the rules by which they are said to agree.

A published bound is taken as it stands. A published value gets the one tolerance of its kind of quantity.
"""

import math
from dataclasses import dataclass

_RATE_TOLERANCE = 0.1
_OTHER_TOLERANCE = 0.2
_LEVEL_DB = 5.0
_PROBABILITY = 0.15


@dataclass(frozen=True)
class Criterion:
    """The values that agree with a publication. A measurement that could not be made (NaN) never does."""

    low: float = -math.inf
    high: float = math.inf
    strict: bool = False
    """Whether the bounds themselves are left out."""

    def __contains__(self, value: float) -> bool:
        return bool(self.low < value < self.high if self.strict else self.low <= value <= self.high)

    def __str__(self) -> str:
        if self.low == self.high:
            return f"exactly {self.low:.4g}"
        if self.high == math.inf:
            return f"{'above' if self.strict else 'at least'} {self.low:.4g}"
        if self.low == -math.inf:
            return f"{'under' if self.strict else 'at most'} {self.high:.4g}"
        return f"{self.low:.3g} to {self.high:.3g}" if self.high < 1000 else f"{self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Finding:
    """A published figure beside the model's.

    Attributes:
        quantity: What was measured, with the unit of both figures.
        published: The publication's figure or words.
        ours: The model's figure; NaN if it could not be measured.
        criterion: The values that agree with the publication.

    Example:
        >>> Finding("Dead time (ms)", "about 15", 15.1, about(15)).holds
        True
    """

    quantity: str
    published: str
    ours: float
    criterion: Criterion

    @property
    def holds(self) -> bool:
        """Whether our figure meets the criterion."""
        return self.ours in self.criterion


def about(value: float, tolerance: float = _OTHER_TOLERANCE) -> Criterion:
    """A positive time, frequency, slope or ratio."""
    return Criterion(value * (1 - tolerance), value * (1 + tolerance))


def about_rate(value: float) -> Criterion:
    """A firing rate, or a ratio of two."""
    return about(value, _RATE_TOLERANCE)


def about_db(value: float) -> Criterion:
    """A level or a gain."""
    return Criterion(value - _LEVEL_DB, value + _LEVEL_DB)


def about_probability(value: float) -> Criterion:
    """A chance of firing."""
    return Criterion(value - _PROBABILITY, value + _PROBABILITY)


def exactly(value: float) -> Criterion:
    """A count."""
    return Criterion(value, value)


def above(value: float) -> Criterion:
    """A published lower bound."""
    return Criterion(low=value, strict=True)


def under(value: float) -> Criterion:
    """A published upper bound."""
    return Criterion(high=value, strict=True)
