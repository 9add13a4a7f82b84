"""The base of every frozen set of physiological constants."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np

from aurfront.checks import check_flag, check_number, check_positive
from aurfront.errors import InputError, unknown

_OUT_OF_RANGE = "these constants overflow the ear's arithmetic; bring them nearer to their defaults"


class Constants:
    """A frozen dataclass whose numbers are checked. Each must be above zero unless it is listed below."""

    signed: ClassVar[tuple[str, ...]] = ()
    may_be_zero: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            name, value = field.name, getattr(self, field.name)
            if isinstance(field.default, Constants) and not isinstance(value, type(field.default)):
                raise InputError(f"{name} must be a {type(field.default).__name__}, not {value!r}")
            if field.type is bool:
                object.__setattr__(self, name, check_flag(name, value))
            if field.type not in (float, tuple[float, ...], float | tuple[float, ...]):
                continue
            if field.type is not float and np.iterable(value):
                object.__setattr__(self, name, tuple(self._check(name, item) for item in value))
            elif field.type == tuple[float, ...]:
                raise InputError(f"{name} must be a sequence of numbers, not {value!r}")
            else:
                object.__setattr__(self, name, self._check(name, value))

    def replace(self, **changes: Any) -> Self:
        """A copy with some constants changed. A dict changes some of a nested set.

        >>> from aurfront.ear import EarParams
        >>> EarParams().replace(compression={"ohc_loss_db": 30}).compression.ohc_loss_db
        30.0
        """
        names = [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        for name, value in changes.items():
            if name not in names:
                raise unknown(f"{type(self).__name__} constant", name, names)
            if isinstance(value, dict) and isinstance(getattr(self, name), Constants):
                changes[name] = getattr(self, name).replace(**value)
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def _check(self, name: str, value: object) -> float:
        if name in self.signed:
            return check_number(name, value)
        return check_number(name, value, 0) if name in self.may_be_zero else check_positive(name, value)


@contextmanager
def refusing_overflow() -> Iterator[None]:
    """Around the design of a stage: constants that are each legal may still be absurd together."""
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            yield
    except ArithmeticError:
        raise InputError(_OUT_OF_RANGE) from None


def check_finite(signal: np.ndarray) -> np.ndarray:
    """A stage's (sample, channel) output. Its state keeps any overflow, so the last sample tells."""
    if not np.isfinite(signal[-1:]).all():
        raise InputError(_OUT_OF_RANGE)
    return signal
