"""Options that several commands have."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the tables and figures.")]
Seed = Annotated[int, typer.Option(help="The seed of every random number.")]
