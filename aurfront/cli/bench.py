"""``aurfront bench``"""

from pathlib import Path
from typing import Annotated

import typer


def bench(
    more_audio: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    audio: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE...", help="Speech to time, as files or folders. Default: synthetic speech."
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Rough figures in seconds, not minutes.")] = False,
    front_ends: Annotated[
        bool, typer.Option("--front-ends", help="Time every front end by name instead.")
    ] = False,
) -> None:
    """Time the ear, its gradient and each of its stages, beside other models.

    It prints Markdown tables. The first run also compiles the kernels for simpler processors.
    """
    from aurfront.benchmark.run import FULL, QUICK, measure, measure_front_ends
    from aurfront.benchmark.tables import format_front_ends, format_report

    # An option takes one value, so the rest of `--audio *.wav` arrives as arguments.
    speech, effort = [*(audio or []), *(more_audio or [])], QUICK if quick else FULL
    if front_ends:
        print(format_front_ends(measure_front_ends(speech, effort)))
    else:
        print(format_report(measure(speech, effort)))
