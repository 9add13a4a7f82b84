"""The one way to compile a kernel: serial, free of the GIL, and cached even in a read-only install."""

import getpass
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call. The cache goes beside the source, in HOME or in the temporary folder."""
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
