"""The one way to compile a kernel: serial, free of the GIL, and cached even in a read-only install."""

import getpass
import hashlib
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call. The cache goes beside the source, in HOME or in the temporary folder.

    Args:
        function: A function of arrays and numbers that numba can compile.

    Returns:
        The function as a numba dispatcher, which releases the GIL.

    Example:
        >>> from aurfront.ear.lanes import aligned  # a kernel
        >>> aligned(2, 16).shape
        (2, 16)
    """
    compiled = _cached(function)
    # numba notices an edit only to a kernel's own file, and would go on running stale copies of what it
    # inlined from others. It has no public way to be told of them.
    with suppress(AttributeError, OSError):
        index = compiled._cache._cache_file
        index._source_stamp = (
            index._source_stamp,
            *map(_digest, sorted(_sources(function.__module__, set()))),
        )
    return compiled


def _sources(module: str, found: set[str]) -> set[str]:
    """This package's modules from which ``module`` imports compiled code, however indirectly."""
    for value in list(getattr(sys.modules.get(module), "__dict__", {}).values()):
        compiled = type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
        source = value.__wrapped__.__module__ if compiled else ""
        if source.startswith("aurfront.") and source != module and source not in found:
            found.add(source)
            _sources(source, found)
    return found


@cache
def _digest(module: str) -> bytes:
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).digest()


def _cached(function: Callable[..., Any]) -> Any:
    with suppress(RuntimeError):  # numba found no folder that it can write to
        return numba.njit(cache=True, **_OPTIONS)(function)
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        numba.config.CACHE_DIR = str(_private_temporary_folder())  # type: ignore[attr-defined]
        return numba.njit(cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError, KeyError):
        return numba.njit(**_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]


def step(function: Callable[..., Any]) -> Any:
    """Compile a piece of a kernel, to be inlined where it is called."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def _private_temporary_folder() -> Path:
    """Cached kernels are code, so only a folder that nobody else can write to will do."""
    user = getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"aurfront-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.is_symlink() or folder.owner() != user or folder.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(f"{folder} is not private")
    return folder
