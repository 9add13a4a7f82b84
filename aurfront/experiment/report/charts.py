"""Drawing: line panels, dot panels and grids of shaded cells. Nothing here knows of runs or sweeps."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from aurfront.experiment.report.wording import PREDICTION
from aurfront.experiment.statistics import Estimate
from aurfront.plotting import new_figure, plain

# Okabe and Ito's colours for colour-blind readers, less the yellow, which is lost on white paper.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "s^DvP<X"  # one more than the colours, so that 42 front ends each get a pair of their own
_GRAY = "#777777"
_WIDTH_IN = 8.6
_LABEL_LENGTH = 30
_DODGE = 0.007  # of the axis, between the points of neighbouring lines, so that intervals do not overlap

STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "savefig.dpi": 160,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}


class Pen(NamedTuple):
    color: str
    marker: str
    dashed: bool


class Line(NamedTuple):
    """A front end's WERs by position. ``ring`` is the position of a point to circle."""

    name: str
    wers: Mapping[float, Estimate]
    ring: float | None = None


class LinePanel(NamedTuple):
    title: str
    lines: Sequence[Line]
    prediction: Mapping[float, float]
    top: float


class Grid(NamedTuple):
    """Percentages (row, column) to shade, NaN where there is none, and the text to print on each."""

    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    shades: np.ndarray
    texts: Mapping[tuple[int, int], str]


def choose_pens(front_ends: Sequence[str], baselines: Sequence[str]) -> dict[str, Pen]:
    """A look for each front end: the first baseline is black, and all baselines are dashed."""
    others = [name for name in front_ends if name != baselines[0]]
    return {baselines[0]: Pen("black", "o", True)} | {
        name: Pen(COLORS[i % len(COLORS)], _MARKERS[i % len(_MARKERS)], name in baselines)
        for i, name in enumerate(others)
    }


def line_chart(
    panels: Sequence[LinePanel], pens: Mapping[str, Pen], ticks: Mapping[float, str], x_label: str
) -> Figure:
    """WERs with their intervals, two panels to a row, above one legend."""
    figure, all_axes = _panels(len(panels), 2, height_in=3.9 if len(panels) == 1 else 3.0)
    extent = max(ticks) - min(ticks) or 1.0
    handles: dict[str, Line2D] = {}
    for axes, panel in zip(all_axes, panels, strict=True):
        for place, line in enumerate(panel.lines):
            shift = (place - (len(panel.lines) - 1) / 2) * _DODGE * extent
            handles[line.name] = _draw_line(axes, line, pens[line.name], shift)
        if predicted := {x: wer for x, wer in panel.prediction.items() if math.isfinite(wer)}:
            (handles[PREDICTION],) = axes.plot(
                list(predicted), list(predicted.values()), ":", marker=".", color=_GRAY, zorder=1
            )
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.set(title=label(panel.title, 200), xlabel=x_label, ylabel="WER (%)", ylim=(0, panel.top))
        axes.set_xlim(min(ticks) - 0.05 * extent, max(ticks) + 0.05 * extent)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.grid(axis="y")
    _legend(figure, {name: handles[name] for name in (*pens, PREDICTION) if name in handles})
    return figure


def dot_chart(
    panels: Mapping[str, Mapping[str, Mapping[str, Estimate]]], pens: Mapping[str, Pen], x_label: str
) -> Figure:
    """Estimates by panel, series and front end, as a row for each front end. The second series is hollow."""
    series = list(dict.fromkeys(name for panel in panels.values() for name in panel))
    names = [name for name in pens if any(name in dots for p in panels.values() for dots in p.values())]
    figure, all_axes = _panels(len(panels), 2, height_in=1.1 + 0.24 * len(names))
    for index, (axes, (title, panel)) in enumerate(zip(all_axes, panels.items(), strict=True)):
        for name, dots in panel.items():
            place = series.index(name)
            rows = [names.index(each) + 0.36 * (place - (len(series) - 1) / 2) for each in dots]
            colors = [pens[each].color for each in dots]
            axes.hlines(rows, *np.transpose([each.interval for each in dots.values()]), colors, lw=1.1)
            values = [each.value for each in dots.values()]
            axes.scatter(
                values, rows, 22, facecolors="white" if place else colors, edgecolors=colors, zorder=3
            )
        axes.axvline(0, color="black", lw=0.8)
        axes.set_yticks(*((range(len(names)), map(label, names)) if index % 2 == 0 else ([],)))
        for row in range(0, len(names), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", lw=0, zorder=0)
        axes.set(title=label(title, 200), xlabel=x_label, ylim=(len(names) - 0.5, -0.5))
        axes.tick_params(left=False)
        axes.spines["left"].set_visible(False)
        axes.grid(axis="x")
    keys = (Line2D([], [], color=_GRAY, marker="o", mfc=face) for face in (_GRAY, "white"))
    _legend(figure, dict(zip(series, keys, strict=False)))
    return figure


def grid_chart(grids: Sequence[Grid], *, x_label: str, y_label: str, scale_label: str, across: int) -> Figure:
    """Shaded grids on one scale from 0 to 100 %."""
    rows = max(len(grid.rows) for grid in grids)
    figure, all_axes = _panels(len(grids), across, height_in=1.3 + (0.26 if rows < 16 else 0.2) * rows)
    for axes, grid in zip(all_axes, grids, strict=True):
        image = _draw_grid(axes, grid)
        axes.set(title=label(grid.title, 200), xlabel=x_label, ylabel=y_label)
    figure.colorbar(image, ax=all_axes, label=scale_label, ticks=[0, 5, 20, 50, 100], aspect=35, pad=0.02)
    return figure


def label(text: str, length: int = _LABEL_LENGTH) -> str:
    """Users' text as it can be drawn: never mathematics, and cut in the middle if it is long."""
    text = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    half = length // 2
    return plain(text if len(text) <= length else f"{text[: half - 1]}…{text[-half:]}")


def _panels(count: int, across: int, *, height_in: float) -> tuple[Figure, list[Axes]]:
    columns, rows = min(count, across), math.ceil(count / across)
    narrow = columns == 1 and across > 1
    figure = new_figure(_WIDTH_IN * (0.75 if narrow else 1), 0.5 + rows * height_in)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _draw_line(axes: Axes, line: Line, pen: Pen, shift: float) -> Line2D:
    positions = np.array(list(line.wers)) + shift
    axes.vlines(positions, *np.transpose([wer.interval for wer in line.wers.values()]), pen.color, lw=0.8)
    if line.ring is not None and line.ring in line.wers:
        axes.plot(
            line.ring + shift, line.wers[line.ring].value, "o", ms=10, mfc="none", mec=pen.color, mew=0.8
        )
    values = [wer.value for wer in line.wers.values()]
    style = "--" if pen.dashed else "-"
    return axes.plot(positions, values, color=pen.color, marker=pen.marker, ls=style, lw=1.3, ms=4)[0]


def _draw_grid(axes: Axes, grid: Grid) -> AxesImage:
    # The root spreads the low percentages, where most cells lie.
    image = axes.imshow(grid.shades, cmap="Blues", norm=PowerNorm(0.5, 0, 100), aspect="auto")
    size = 8 if len(grid.columns) <= 8 else 7
    for (row, column), text in grid.texts.items():
        color = "white" if grid.shades[row, column] > 42 else "black"
        axes.text(column, row, text, ha="center", va="center", size=size, color=color, in_layout=False)
    crowded = sum(map(len, grid.columns)) > 30
    axes.set_xticks(
        range(len(grid.columns)), [label(name, 14) for name in grid.columns], rotation=90 * crowded
    )
    axes.set_yticks(range(len(grid.rows)), [label(name, 14) for name in grid.rows])
    axes.tick_params(length=0, labelsize=8)
    axes.spines[:].set(visible=True, color="#bbbbbb")
    return image


def _legend(figure: Figure, handles: Mapping[str, Line2D]) -> None:
    labels = [label(name) for name in handles]
    fitting = int(figure.get_figwidth() / (0.6 + 0.065 * max(map(len, labels))))  # inches: key and letters
    columns = math.ceil(len(labels) / math.ceil(len(labels) / fitting))
    figure.legend(list(handles.values()), labels, loc="outside lower center", ncols=columns, handlelength=2.6)
