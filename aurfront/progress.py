"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
_LOG_INTERVAL_S = 15


def track(items: Iterable[_Item], description: str, *, total: int) -> Iterator[_Item]:
    """Yield ``items``, showing how many of ``total`` are done."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import track as bar

        yield from bar(items, escape(description), total=total, console=Console(stderr=True))
        return
    logged = time.monotonic()
    for done, item in enumerate(items, 1):
        if done == total or time.monotonic() - logged > _LOG_INTERVAL_S:
            print(f"{description}: {done}/{total}", file=sys.stderr, flush=True)
            logged = time.monotonic()
        yield item
