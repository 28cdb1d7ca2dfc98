"""A floor of square cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lnf_planner.errors import InputError
from lnf_planner.files import limits
from lnf_planner.geometry.shapes import Area, box, outline
from lnf_planner.world.graph import TemporalGraph


@dataclass(frozen=True, eq=False)
class Grid:
    """Squares of side `cell`. Row 0 of `free` is on top; the origin is the bottom left corner.

    `letters` gives the names of the cells that each letter marks.
    """

    cell: float
    free: NDArray[np.bool_] = field(repr=False)
    letters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 < self.cell < math.inf:
            raise InputError(f"the cell size must be more than 0, not {self.cell:g}")
        object.__setattr__(self, "free", np.asarray(self.free, dtype=bool))
        limits.check_limit("cells", self.free.size, limits.VERTICES, "use fewer, larger cells")
        if self.free.ndim != 2 or not self.free.any():
            raise InputError("the grid has no free cell")

    @classmethod
    def from_rows(cls, rows: Sequence[str], cell: float = 1.0) -> Grid:
        """Read rows in which `#` is a wall, `.` is free, and a letter is a cell of a region."""
        limits.check_limit("cells", sum(map(len, rows)), limits.VERTICES, "use fewer, larger cells")
        letters: dict[str, list[str]] = {}
        for row, text in enumerate(rows):
            check_row(text, row, len(rows[0]))
            for mark in re.finditer(r"[^#.]", text):
                letters.setdefault(mark[0], []).append(cell_name(row, mark.start()))
        free = np.array([[mark != "#" for mark in text] for text in rows], dtype=bool)
        return cls(cell, free, {letter: tuple(cells) for letter, cells in letters.items()})

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """(xmin, ymin, xmax, ymax), walls included."""
        return 0.0, 0.0, self.free.shape[1] * self.cell, self.free.shape[0] * self.cell

    def is_wall(self, name: str) -> bool:
        """Whether `name` is the name of a cell of this grid that is not free."""
        place = cell_place(name)
        inside = place is not None and all(np.less(place, self.free.shape))
        return inside and not self.free[place]

    def shape_of(self, names: Iterable[str]) -> Area:
        """The union of the named cells."""
        places = [cell_place(name) for name in names]
        if len(places) == 1 and places[0]:
            row, column = len(self.free) - 1 - places[0][0], places[0][1]
            return box([self.cell * edge for edge in (column, row, column + 1, row + 1)])
        marked = np.zeros_like(self.free)
        for place in places:
            marked[place] = True
        return outline(marked, self.cell)

    @cached_property
    def graph(self) -> TemporalGraph:
        """A vertex at the centre of each free cell, row by row, one step from its neighbours."""
        rows, columns = np.nonzero(self.free)
        number = np.full(self.free.shape, -1, dtype=np.int64)
        number[rows, columns] = np.arange(len(rows))
        padded = np.pad(number, 1, constant_values=-1)
        sides = ((-1, 0), (0, -1), (0, 1), (1, 0))
        around = np.stack(
            [padded[rows + 1 + down, columns + 1 + right] for down, right in sides], 1
        )
        tails, side = np.nonzero(around >= 0)
        return TemporalGraph(
            names=tuple(map(cell_name, rows.tolist(), columns.tolist())),
            positions=np.column_stack([columns + 0.5, len(self.free) - rows - 0.5]) * self.cell,
            tails=tails,
            heads=around[tails, side],
            steps=np.ones(len(tails), dtype=np.int64),
            capacity=np.full(len(tails), np.inf),
        )


def cell_name(row: int, column: int) -> str:
    """The name of a cell, such as r2c0."""
    return f"r{row}c{column}"


def check_row(text: str, row: int, width: int) -> None:
    """Refuse a row of the wrong width, or with a character that means nothing."""
    for mark in re.finditer(r"[^#.]", text):
        if not mark[0].isalpha():
            raise InputError(
                f"row {row} has {mark[0]!r} in column {mark.start()}; "
                "write # for a wall, . for a free cell, or a letter for a cell of a region"
            )
    if len(text) != width:
        raise InputError(f"row {row} has {len(text)} cells, but row 0 has {width}")


def cell_place(name: str) -> tuple[int, int] | None:
    """The row and the column in the name of a cell. None for any other name."""
    match = re.fullmatch(r"r([0-9]{1,9})c([0-9]{1,9})", name)
    return (int(match[1]), int(match[2])) if match else None
