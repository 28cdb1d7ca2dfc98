"""A stage and its modes as the flat arrays that the compiled loops read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.planners.sampled.stagewise.cells import Cells
from lnf_planner.planners.sampled.stagewise.ellipsoids import ellipsoids
from lnf_planner.planners.sampled.stagewise.modes import Mode, disjoint, need_terms
from lnf_planner.planners.sampled.stagewise.rows import Rows, compressed_rows, tangents
from lnf_planner.planners.sampled.stagewise.simd import LANES
from lnf_planner.planners.sampled.stagewise.stage import Stage, joined
from lnf_planner.planners.sampled.track import Polyhedron
from lnf_planner.scenario.model import Scenario


class Costs(NamedTuple):
    """The ellipsoids by [origin, steps - 1]. Origin 0 is the start, and 1 + phase is mid-plan."""

    means: Floats
    covariances: Floats
    firsts: Ints
    least: Floats


class Moves(NamedTuple):
    """What can be added to a run: term number i is mode i, and the other terms follow.

    Attributes:
        cells, prices: By mode.
        follows: As in `Cells`.
        cell_terms, phase_terms, last_term: The term of each cell, each phase, and the last step.
        choices: By mode, the numbers of its choices, then -1.
        choice_terms, slacks: By choice, the range of its terms and its slack.
    """

    cells: Ints
    prices: Floats
    follows: Flags
    cell_terms: Ints
    phase_terms: Ints
    last_term: int
    choices: Ints
    choice_terms: Ints
    slacks: Floats


def cost_tables(stage: Stage, horizon: int) -> Costs:
    origins = [None, *range(len(stage.phases))]
    widths = np.tile(stage.size * np.arange(1, horizon + 2), len(origins))
    firsts = np.r_[0, np.cumsum(widths**2)]
    # The last vector of a row may reach past its end.
    covariances = np.zeros(firsts[-1] + LANES)
    means = np.zeros((len(widths), widths[-1] + LANES))
    least = np.empty(len(widths))
    runs = (run for origin in origins for run in ellipsoids(stage, horizon, origin))
    for index, run in enumerate(runs):
        covariances[firsts[index] : firsts[index + 1]] = run.covariance.ravel()
        means[index, : len(run.mean)] = run.mean
        least[index] = run.least
    shape = len(origins), horizon + 1
    return Costs(
        means.reshape(*shape, -1), covariances, firsts[:-1].reshape(shape), least.reshape(shape)
    )


def move_tables(
    scenario: Scenario, stage: Stage, cells: Cells, modes: Sequence[Mode]
) -> tuple[Rows, Moves]:
    numbers: dict[object, int] = {}
    choices: list[tuple[Sequence[Polyhedron], float]] = list(stage.choices)
    needs = {need for mode in modes for need in mode.needs}
    ways = {need: need_terms(scenario, stage, need) for need in needs}
    terms, own_choices = [], []
    for mode in modes:
        sure, own = [cells.terms[mode.cell]], list(range(len(stage.choices)))
        keyed = [(need, disjoint(ways[need])) for need in mode.needs]
        for key, options in [*keyed, (mode.cell, cells.sweeps[mode.cell])]:
            if len(options) == 1:
                sure += options
            elif options:
                if key not in numbers:
                    numbers[key] = len(choices)
                    choices.append((options, 0.0))
                own.append(numbers[key])
        terms.append(joined(*sure))
        own_choices.append(own)

    def add(more: Iterable[Polyhedron]) -> Ints:
        first = len(terms)
        terms.extend(more)
        return np.arange(first, len(terms))

    cell_terms = add(cells.terms)
    phase_terms = add(phase.rows for phase in stage.phases)
    (last_term,) = add([stage.last])
    ranges = [add(options)[[0, -1]] + [0, 1] for options, _ in choices]
    discs = [add(tangents(*disc) for disc in phase.discs).tolist() for phase in stage.phases]
    rows = compressed_rows(terms, _padded(discs), stage.size)
    return rows, Moves(
        np.array([mode.cell for mode in modes], dtype=np.int64),
        np.array([mode.price for mode in modes], dtype=float),
        np.ascontiguousarray(cells.follows),
        cell_terms,
        phase_terms,
        int(last_term),
        _padded(own_choices),
        np.array(ranges, dtype=np.int64).reshape(-1, 2),
        np.array([slack for _, slack in choices], dtype=float),
    )


def _padded(lists: Sequence[Sequence[int]]) -> Ints:
    table = np.full((len(lists), max(map(len, lists), default=0) + 1), -1, dtype=np.int64)
    for row, own in zip(table, lists, strict=True):
        row[: len(own)] = own
    return table
