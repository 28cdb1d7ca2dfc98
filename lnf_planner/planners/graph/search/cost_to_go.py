"""Cost-to-go tables of one robot alone, for each state and each set of tasks still to do."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lnf_planner.arrays import Floats, Ints, distinct
from lnf_planner.budget import Budget
from lnf_planner.planners.graph.search.product import Layer, Product


class Heuristic(Protocol):
    """An admissible heuristic: a lower bound on the cost that a robot has yet to pay."""

    @property
    def product(self) -> Product: ...

    def estimate(self, step: int, arrival: Ints, todo: Ints) -> Floats:
        """The bound at these arrivals, given the tasks that were still to do just before."""


@dataclass(frozen=True, eq=False)
class CostToGo:
    """The set of tasks `sets[c]` costs `values[step][arrival, places[step][c]]`.

    With deadlines, most sets cannot be done from a step on. Those share its infinite column 0.
    """

    product: Product
    sets: Ints
    values: list[Floats]
    places: list[Ints]
    column: Callable[[Ints], Ints]

    def estimate(self, step: int, arrival: Ints, todo: Ints) -> Floats:
        return self.values[step][arrival, self.places[step][self.column(todo)]]


def subsets(masks: Iterable[int]) -> Ints:
    """Every subset of each mask, in order."""
    found = [np.zeros(1, dtype=np.int64)]
    for mask in set(masks):
        sets = found[0]
        for bit in range(mask.bit_length()):
            sets = np.r_[sets, sets | 1 << bit] if mask >> bit & 1 else sets
        found.append(sets)
    return np.unique(np.concatenate(found))


def build_table(product: Product, sets: Ints, budget: Budget) -> CostToGo:
    """The exact table. `sets` must be sorted, and hold every subset of each of its sets."""
    whole = sets[-1] == len(sets) - 1
    return _work_back(product, sets, np.asarray if whole else sets.searchsorted, budget)


def sequence_table(product: Product, sequence: Ints, budget: Budget) -> CostToGo:
    """The cost to go with the tasks in a fixed order, which is not admissible.

    Each set of `sequence` contains the one before it.
    """

    def column(todo: Ints) -> Ints:
        return np.asarray((todo[..., None] & ~sequence != 0).sum(axis=-1))

    return _work_back(product, sequence, column, budget)


def _work_back(
    product: Product, sets: Ints, column: Callable[[Ints], Ints], budget: Budget
) -> CostToGo:
    values: list[Floats] = []
    places: list[Ints] = []
    place = (sets == 0).astype(np.int64)
    stored = np.r_[0, np.flatnonzero(place)]
    for step, layer in reversed(list(enumerate(product.layers))):
        budget.check()
        events = slice(layer.states, None)
        known = len(stored)
        # A set becomes possible where an event leaves of it one that was.
        done, kind = distinct(layer.done[events])
        rests = place[column(sets & ~done[:, None])]
        added = np.flatnonzero(rests.any(axis=0) & (place == 0))
        stored = np.r_[stored, added]
        table = np.empty((len(layer.state), len(stored)))
        table[: layer.states, known:] = np.inf
        if values:
            later = product.layers[step + 1]
            _best_arcs(table[: layer.states, :known], later, product.costs(step + 1), values[-1])
        else:
            table[: layer.states, :known] = np.where(np.arange(known), 0.0, np.inf)
        onward = table[layer.state[events, None], rests[:, stored][kind]]
        table[events] = np.where(sets[stored] & layer.failed[events, None], np.inf, onward)
        table[events, 0] = np.inf
        useful = np.r_[np.ones(known, bool), (table[events, known:] < np.inf).any(axis=0)]
        if not useful.all():
            table = table.compress(useful, axis=1)
            stored = stored[useful]
        place = place.copy()
        place[added[useful[known:]]] = np.arange(known, len(stored))
        values.append(table)
        places.append(place)
    return CostToGo(product, sets, values[::-1], places[::-1], column)


def _best_arcs(best: Floats, layer: Layer, costs: Floats, onward: Floats) -> None:
    """Fill `best` with each state's least cost over its arcs: one step of value iteration."""
    degree = np.diff(layer.first)
    best[degree == 0] = np.inf
    # Blocks that fit the processor's cache.
    size = max(1, 32_768 // best.shape[1])
    # NumPy sorts small integers by radix, which is several times as fast.
    top = degree.max(initial=0)
    order = np.argsort((top - degree).astype(np.min_scalar_type(top)), kind="stable")
    order = order[: np.count_nonzero(degree)]
    paid = costs.take(layer.slot)
    for start in range(0, len(order), size):
        states = order[start : start + size]
        first, degrees = layer.first[states], degree[states]
        for rank in range(degrees[0]):
            arcs = first[: np.count_nonzero(degrees > rank)] + rank
            total = onward.take(layer.arrival.take(arcs), axis=0)
            total += paid.take(arcs)[:, None]
            if rank == 0:
                least = total
            else:
                np.minimum(least[: len(arcs)], total, out=least[: len(arcs)])
        best[states] = least
