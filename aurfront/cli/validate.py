"""``aurfront validate``: the ear against published physiology."""

from typing import Annotated

import typer

from aurfront.cli.options import Out, Seed


def validate(
    out: Out,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="CHECK", help="Run only this check, such as tuning. Repeat it, or use commas."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Take fewer trials and points.")] = False,
    printed: Annotated[
        bool, typer.Option("--printed", help="Use the thesis's plainest reading, with nothing fitted.")
    ] = False,
    seed: Seed = 0,
) -> None:
    """Repeat published experiments on the ear, and say which of their findings hold."""
    from aurfront.analysis import physiology
    from aurfront.ear import EarParams

    checks = [name.strip().lower() for names in only or () for name in names.split(",")]
    params = EarParams.printed() if printed else None
    findings = physiology.validate(out, checks=checks, params=params, quick=quick, seed=seed)
    print(physiology.format_findings(findings))
    typer.echo(f"Table and figures: {out}", err=True)
