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
    times: Annotated[
        bool,
        typer.Option("--times", help="Print a line for each word: path, start and end in seconds, word."),
    ] = False,
    lexicon: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="For a tdnn model: pronunciations to add to its own or replace them."
        ),
    ] = None,
    language_model: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="For a tdnn model: an ARPA file, or a text to estimate a trigram from."
        ),
    ] = None,
) -> None:
    """Print a line for each file: its path, a tab and its words."""
    from aurfront.transcription import load_model, transcribe_files

    faults = []

    def report(fault: Exception) -> None:
        faults.append(fault)
        print(f"aurfront: {fault}", file=sys.stderr)

    loaded = load_model(model, lexicon=lexicon, language_model=language_model)
    for path, words in transcribe_files(loaded, audio, report):
        if times:
            for word, start_s, end_s in words:
                print(f"{path}\t{start_s:.2f}\t{end_s:.2f}\t{word}", flush=True)
        else:
            print(f"{path}\t{' '.join(each.word for each in words)}", flush=True)
    raise typer.Exit(1 if faults else 0)
