"""A speech-recognition front end that hears like an ear.

Submodules load on first use, so that ``import aurfront`` waits for neither numba nor torch.
"""

from importlib import import_module
from typing import Any

from aurfront.errors import AurfrontError

__version__ = "0.1.0"
__all__ = ["AurfrontError", "__version__", "simulate"]

_SUBMODULES = ("analysis", "asr", "data", "ear", "experiment", "features", "pipelines", "transforms")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"aurfront.{name}")
    if name == "simulate":
        return import_module("aurfront.ear").simulate
    raise AttributeError(f"module 'aurfront' has no attribute {name!r}")
