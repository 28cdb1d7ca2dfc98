"""Figures that need no display: make one around the world, and save it."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lnf_planner.arrays import Floats
from lnf_planner.files.output import check_picture_path, write_output
from lnf_planner.report.plots.library import draw_ground
from lnf_planner.report.plots.world import draw_world, view_of
from lnf_planner.scenario.model import Scenario

# No green, red or orange: those mark goals, keep-outs and cones.
_COLOURS = ("#1f6fd0", "#9b3fc2", "#c99700", "#0aa5b5", "#e0529c", "#7a4b2a", "#24306e", "#7c8a1e")
_WIDTH = 9.0
_PANEL_HEIGHT = 1.9
_MOST_ENTRIES = 20
_SPREAD_POINTS = 600


def world_figure(scenario: Scenario, panels: int = 0) -> tuple[Figure, list[Axes]]:
    """A figure with the world drawn in its first axes, and `panels` empty axes below that."""
    xmin, ymin, xmax, ymax = view_of(scenario)
    height = min(max(0.85 * _WIDTH * (ymax - ymin) / (xmax - xmin), 2.0), 7.0)
    heights = [height, *[_PANEL_HEIGHT - 0.5] * panels]
    figure = Figure((_WIDTH, height + 1 + _PANEL_HEIGHT * panels), layout="constrained")
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    axes = [figure.add_subplot(grid[row]) for row in range(len(heights))]
    draw_world(axes[0], scenario)
    draw_ground(axes[0], scenario)
    return figure, axes


def robot_colour(index: int) -> str:
    """The colour of the robot at this place in the scenario."""
    return _COLOURS[index % len(_COLOURS)]


def spread(lines: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, dict[str, Floats]]:
    """Times, and the highest, the median and the lowest of many lines of times and values."""
    known = np.concatenate([times for times, _ in lines] + [np.zeros(1)])
    grid = np.linspace(0.0, known.max(), _SPREAD_POINTS)
    rows = np.array([np.interp(grid, *line) if len(line[0]) else grid * np.nan for line in lines])
    high, low = np.fmax.reduce(rows), np.fmin.reduce(rows)
    # A peak may fall between two times of the grid.
    for times, values in lines:
        nearest = np.searchsorted(grid, times).clip(max=len(grid) - 1)
        np.fmax.at(high, nearest, values)
        np.fmin.at(low, nearest, values)
    median = np.ma.median(np.ma.masked_invalid(rows), axis=0).filled(np.nan)
    return grid, {"highest": high, "median": median, "lowest": low}


def legend(axes: Axes) -> None:
    """A legend to the right of the axes, where it hides nothing."""
    handles, labels = axes.get_legend_handles_labels()
    if entries := list(dict(zip(labels, handles, strict=True)).items())[:_MOST_ENTRIES]:
        names, marks = zip(*entries, strict=True)
        axes.legend(marks, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save in the format that the suffix names."""
    target = check_picture_path(path)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=target.suffix[1:].lower(), dpi=130, bbox_inches="tight")
    write_output(target, picture.getvalue())
