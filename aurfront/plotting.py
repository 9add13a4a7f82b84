"""Figures without pyplot, so that drawing needs no screen and leaves no global state."""

from pathlib import Path

from matplotlib.figure import Figure

from aurfront.errors import unknown
from aurfront.files import atomic_write

_DPI = 130


def new_figure(width_in: float = 7.0, height_in: float = 4.2) -> Figure:
    """An empty figure with automatic layout."""
    return Figure(figsize=(width_in, height_in), dpi=_DPI, layout="constrained")


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure atomically, in the format that the extension names."""
    extension = Path(path).suffix.lower().lstrip(".")
    supported = figure.canvas.get_supported_filetypes()
    if extension not in supported:
        raise unknown("picture format", extension, supported)
    with atomic_write(path) as file:
        figure.savefig(file, format=extension)


def plain(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")
