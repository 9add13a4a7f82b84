"""The ``aurfront`` command. Each module of this package with a ``register(app)`` adds its subcommands."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

import aurfront.cli
from aurfront.errors import AurfrontError


def build_app() -> typer.Typer:
    """The whole command line. Subcommands import what they need when they run, so help comes at once."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for module in pkgutil.iter_modules(aurfront.cli.__path__):
        register = getattr(import_module(f"aurfront.cli.{module.name}"), "register", None)
        if register is not None:
            register(app)
    return app


def main(args: list[str] | None = None) -> None:
    """Run a command and exit. A user's mistake gets one line on standard error."""
    try:
        build_app()(args=args, prog_name="aurfront")
    except (AurfrontError, OSError) as error:
        print(f"aurfront: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(1)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(aurfront.__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A speech-recognition front end that hears like an ear."""
