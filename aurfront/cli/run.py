"""``aurfront run``"""

import sys
from pathlib import Path
from typing import Annotated

import typer


def run(
    recipe: Annotated[
        str, typer.Argument(help="A shipped recipe (demo, words, an4, wang2010, ...) or a TOML file.")
    ],
    out: Annotated[Path, typer.Option(help="The folder for the results, the report and the models.")],
    data: Annotated[Path | None, typer.Option(help="The corpus: a folder or a manifest.")] = None,
    noise: Annotated[
        Path | None, typer.Option(help="A folder of noise recordings. Without it, noise is generated.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a recipe key, such as recognizer.epochs=4."),
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(help="Where finished work is kept; runs may share it.", show_default="OUT/cache"),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(help="Local worker processes.", show_default="all cores")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask scheduler instead.")
    ] = None,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Leave out unreadable audio, and list it in the report.")
    ] = False,
) -> None:
    """Train and test recognisers as a recipe says, and print the word error rates. Run it again to resume."""
    from aurfront.experiment import format_table, run_recipe
    from aurfront.experiment.recipe.loading import parse_setting

    changes = dict(map(parse_setting, settings or ())) | ({"corpus.skip_bad": True} if skip_bad else {})
    runs = run_recipe(
        recipe, out, data=data, noise=noise, settings=changes, cache=cache, jobs=jobs, scheduler=scheduler
    )
    for folder, results in runs.items():
        print(("" if folder == out else f"\n{results.info.title}\n") + format_table(results), flush=True)
        print(f"Report: {folder / 'report.html'}", file=sys.stderr)
