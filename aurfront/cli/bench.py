"""``aurfront bench``"""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(bench)


def bench(
    more_audio: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    audio: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE...", help="Speech to time, as files or folders. Default: synthetic speech."
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Rough figures in seconds, not minutes.")] = False,
) -> None:
    """Time the ear and each of its stages, beside other models and against its targets."""
    from aurfront.analysis.benchmark.run import FULL, QUICK, measure
    from aurfront.analysis.benchmark.tables import format_report

    # An option takes one value, so the rest of `--audio *.wav` arrives as arguments.
    print(format_report(measure([*(audio or []), *(more_audio or [])], QUICK if quick else FULL)))
