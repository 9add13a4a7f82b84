"""``aurfront download``"""

from pathlib import Path
from typing import Annotated

import typer


def download(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="What to get. Without one, all are listed."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The data folder; by default $AURFRONT_DATA or ~/.local/share/aurfront."
        ),
    ] = None,
    archives: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="FILE", help="An archive that you fetched yourself, or a folder of them."
        ),
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="Fetch the files from this folder on another server.")
    ] = None,
    no_verify: Annotated[
        bool, typer.Option("--no-verify", help="Accept a file whose checksum differs.")
    ] = False,
) -> None:
    """Get corpora, lexicons, language models, noises and rooms, and print where each one is."""
    from aurfront.data.downloads import catalog, store

    if not names:
        for name, entry in catalog.DOWNLOADS.items():
            here = store.downloaded(name, out)
            print(f"{name:25} {entry.about}. {entry.licence}." + (f" In {here}" if here else ""))
        for name, members in catalog.GROUPS.items():
            print(f"{name:25} {', '.join(members)}")
        return
    for name in store.expand(names):
        print(store.download(name, out, archives=archives or (), mirror=mirror, verify=not no_verify))
