"""``aurfront analyze``: the group to which each analysis adds its subcommand."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the tables and figures.")]
Seed = Annotated[int, typer.Option(help="The seed of every random number.")]


def analysis_group(app: typer.Typer) -> typer.Typer:
    """The ``analyze`` group of ``app``, made on first use."""
    for added in app.registered_groups:
        if added.name == "analyze" and added.typer_instance is not None:
            return added.typer_instance
    group = typer.Typer(no_args_is_help=True, help="Measure what simulated or recorded spikes carry.")
    app.add_typer(group, name="analyze")
    return group
