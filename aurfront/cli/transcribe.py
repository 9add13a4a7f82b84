"""``aurfront transcribe``"""

import sys
from typing import Annotated

import typer


def transcribe(
    audio: Annotated[list[str], typer.Argument(help="Audio files, or folders of them.")],
    model: Annotated[
        str,
        typer.Option(metavar="NAME_OR_DIR", help="A shipped model, or the folder of a run or of one model."),
    ],
) -> None:
    """Print a line for each file: its path, a tab and its words."""
    from aurfront.transcription import load_model, transcribe_files

    faults = []

    def report(fault: Exception) -> None:
        faults.append(fault)
        print(f"aurfront: {fault}", file=sys.stderr)

    for path, words in transcribe_files(load_model(model), audio, report):
        print(f"{path}\t{' '.join(words)}", flush=True)
    raise typer.Exit(1 if faults else 0)
