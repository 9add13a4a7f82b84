"""``aurfront report``: redraw a finished run, or compare several."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of finished runs.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to write. Default: the run's folder, or ./comparison for several."
        ),
    ] = None,
    baseline: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="The front end to compare with. Repeat it to take the best of several."
        ),
    ] = None,
    level: Annotated[
        float | None, typer.Option(metavar="DB", help="The level of a sweep that the headline figures show.")
    ] = None,
    leave_out: Annotated[
        str | None,
        typer.Option(metavar="PATTERN", help="Speakers to leave out, such as 'dev*'; '' keeps all."),
    ] = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Also save each plot as a PDF.")] = False,
) -> None:
    """Redraw the report of a finished run, or compare several runs."""
    from aurfront.experiment.results import REPORT_FILE, redraw

    out = out or (folders[0] if len(folders) == 1 else Path("comparison"))
    print(redraw(folders, out, baselines=baseline or (), level_db=level, leave_out=leave_out, pdf=pdf))
    typer.echo(f"Report: {out / REPORT_FILE}", err=True)
